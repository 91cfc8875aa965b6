#include "api/describe/document.hpp"

#include "core/text.hpp"

namespace rpcgate::api::description {
namespace {

std::string param_label(const ParamRef& param, const Signature& signature) {
  if (const auto* name = std::get_if<std::string>(&param)) return concat('`', *name, '`');
  const std::size_t index = std::get<std::size_t>(param);
  return signature.params ? concat('`', signature.params->at(index), '`')
                          : concat("The argument at index ", index);
}

}  // namespace

void write_info(json::Writer& out, std::string_view summary) {
  out.key("info").object([&] {
    out.key("title").string("rpcgate");
    out.key("version").string("1.0.0");
    out.key("description").string(summary);
  });
}

void write_optional(json::Writer& out, std::string_view name, std::string_view text) {
  if (!text.empty()) out.key(name).string(text);
}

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

std::string_view stream_mode(const Method& method) {
  switch (method.signature.stream) {
    case StreamMode::server: return "server";
    case StreamMode::client: return "client";
    case StreamMode::bidi: return "bidi";
    case StreamMode::none: break;
  }
  return {};
}

Value result_schema(const Method& method) {
  return Value::literal(method.signature.gives_stream() ? R"({"type":"array","items":{}})" : "{}");
}

}  // namespace rpcgate::api::description
