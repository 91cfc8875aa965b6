#include "api/describe/document.hpp"

#include <algorithm>

#include "codec/json.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"

namespace rpcgate::api::description {
namespace {

void append_indented(std::string& out, const Value& value, std::size_t depth) {
  const bool is_array = value.is(Kind::array);
  std::vector<Member> children = value.members();
  for (Value& item : value.items()) children.push_back({{}, std::move(item)});
  std::erase_if(children, [](const Member& child) { return !child.value.defined(); });
  if (children.empty()) return codec::encode_json(value, out);
  out += is_array ? '[' : '{';
  for (const Member& child : children) {
    out.append(&child == children.data() ? "\n" : ",\n").append(2 * (depth + 1), ' ');
    if (!is_array) out.append(child.name.json()).append(": ");
    append_indented(out, child.value, depth + 1);
  }
  out.append("\n").append(2 * depth, ' ').append(is_array ? "]" : "}");
}

std::string param_label(const ParamRef& param, const Signature& signature) {
  if (const auto* name = std::get_if<std::string>(&param)) return concat('`', *name, '`');
  const std::size_t index = std::get<std::size_t>(param);
  return signature.params ? concat('`', signature.params->at(index), '`')
                          : concat("The argument at index ", index);
}

}  // namespace

Value object(std::initializer_list<std::pair<std::string_view, Value>> members) {
  std::vector<Member> list;
  for (const auto& [name, value] : members) list.push_back({Value::string(name), value});
  return Value::object(std::move(list));
}

Value parse(std::string json) {
  const std::size_t depth = Limits().depth;
  return codec::decode_json(std::move(json), {.levels = depth, .configured = depth}).message;
}

Value optional_text(std::string_view text) { return text.empty() ? Value() : Value::string(text); }

std::string indented(const Value& document) {
  std::string out;
  append_indented(out, document, 0);
  return out + '\n';
}

Value info(std::string_view summary) {
  return object(
      {{"title", "rpcgate"_json}, {"version", "1.0.0"_json}, {"description", Value::string(summary)}});
}

bool is_callable(const Method& method) { return std::ranges::count(method.ops, Op::call) != 0; }

std::string notes_on(const Method& method) {
  std::string notes = method.description;
  const auto add = [&](const auto&... parts) { notes += concat(notes.empty() ? "" : "\n\n", parts...); };
  const Signature& signature = method.signature;
  if (signature.takes_stream()) {
    add(signature.stream_param ? param_label(*signature.stream_param, signature) : "The last argument",
        " is a stream, passed as a flow, so this method needs a WebSocket.");
  }
  if (signature.gives_stream())
    add("The result is a stream: a flow on a WebSocket, an array over plain HTTP.");
  if (signature.callback) {
    add(param_label(*signature.callback, signature),
        " is a callback: on a WebSocket, pass a string to get each invocation as a notification of that "
        "name.");
  }
  if (method.rate_limit) {
    add("A caller may make ", method.rate_limit->calls, " calls in ",
        format_duration(method.rate_limit->period), '.');
  }
  return notes;
}

Value stream_mode(const Method& method) {
  switch (method.signature.stream) {
    case StreamMode::server: return "server"_json;
    case StreamMode::client: return "client"_json;
    case StreamMode::bidi: return "bidi"_json;
    case StreamMode::none: break;
  }
  return {};
}

Value result_schema(const Method& method) {
  return Value::literal(method.signature.gives_stream() ? R"({"type":"array","items":{}})" : "{}");
}

}  // namespace rpcgate::api::description
