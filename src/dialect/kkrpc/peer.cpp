#include "dialect/kkrpc/peer.hpp"

#include <charconv>

#include "core/rewrite.hpp"
#include "dialect/kkrpc/error.hpp"
#include "dialect/kkrpc/markers.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

Value read_arguments(const Value& arguments) {
  if (!may_mention(arguments, kMarkerPrefix)) return arguments;
  std::vector<Value> items = arguments.items();
  for (Value& item : items) {
    const auto [tag, value] = item.pick(kArgumentTag, "v");
    if (tag.equals("callback")) refuse(Code::untranslatable, "a callback cannot cross the gateway");
    if (tag.equals("value")) item = value;
  }
  return Value::array(std::move(items));
}

Value write_arguments(const Value& params) {
  refuse_markers_in(params);
  std::vector<Value> items = params.items();
  for (Value& item : items) item = as_argument(std::move(item));
  return Value::array(std::move(items));
}

}  // namespace

void KkrpcPeer::on_message(const Value& message) {
  const auto [type, id, value, error] = message.pick("t", "id", "v", "e");
  if (type.equals("r")) return on_response(id, value, error);
  if (type.equals("q") && (id.is(Kind::string) || id.is(Kind::number))) return on_request(id, message);
  on_stranger(message);
}

void KkrpcPeer::on_request(const Value& id, const Value& message) {
  const Rc<Promise> result = make_promise(runtime());
  answer(result, [this, id](const Outcome& outcome) { respond(id, outcome); });
  try {
    const auto [op_name, path, arguments, value, meta] = message.pick("op", "p", "a", "v", "meta");
    const auto op = op_named(op_name.text());
    if (!op) refuse(Code::invalid_request, R"("op" must be call, get, set or new)");
    if (!arguments.nullish() && !arguments.is(Kind::array))
      refuse(Code::invalid_request, R"("a" must be an array)");
    if (!path.is(Kind::array)) refuse(Code::invalid_request, R"("p" must be an array of strings)");
    Call call{.op = *op, .meta = meta.is(Kind::object) ? meta : Value()};
    for (const Value& segment : path.items()) {
      if (!segment.is(Kind::string)) refuse(Code::invalid_request, R"("p" must be an array of strings)");
      call.path.push_back(segment.text());
    }
    if (*op == Op::set)
      call.params = Value::array({value});
    else if (arguments.is(Kind::array))
      call.params = read_arguments(arguments);
    serve(*setup().root, std::move(call), result);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void KkrpcPeer::on_response(const Value& id, const Value& value, const Value& error) {
  const auto request = request_answered_by(id);
  if (!request) return;
  if (error.nullish()) return request->result->resolve(value);
  Fault fault = read_error(error);
  request->result->fail(says_no_such_method(fault, request->path) ? missing_method(request->path)
                                                                  : std::move(fault));
}

void KkrpcPeer::on_stranger(const Value& message) {
  if (setup().noisy) return link()->on_skipped(message, "not a message");
  respond(message["id"],
          make_fault(Code::invalid_request, R"(not a kkrpc record: a request has "t": "q" and an "id")"));
}

void KkrpcPeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  const auto [type, id] = outline.pick("t", "id");
  if (type.equals("r")) {
    if (const auto request = request_answered_by(id)) request->result->fail(unreadable_reply(fault));
  } else if (type.equals("q") || !setup().noisy) {
    respond(id, fault);
  }
}

std::optional<Peer::Request> KkrpcPeer::request_answered_by(const Value& id) {
  const std::string text = id.text();
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? take_request(number) : std::nullopt;
}

void KkrpcPeer::respond(const Value& id, const Outcome& outcome) {
  refuse_markers_in(outcome.value);
  send(Value::object({{"t"_json, "r"_json},
                      {"id"_json, id.defined() ? id : Value::null()},
                      outcome.fault ? Member{"e"_json, write_error(*outcome.fault, runtime().debug)}
                                    : Member{"v"_json, outcome.value}}));
  if (outcome.fault && link()) link()->on_fault_sent(outcome.fault);
}

void KkrpcPeer::send_call(Call call, const Rc<Promise>& result) {
  const std::uint64_t id = next_request_id();
  std::vector<Value> path;
  for (const std::string& segment : call.path) path.push_back(Value::string(segment));
  std::vector<Member> members{{"t"_json, "q"_json},
                              {"id"_json, Value::string(std::to_string(id))},
                              {"op"_json, Value::string(name_of(call.op))},
                              {"p"_json, Value::array(std::move(path))}};
  if (call.op == Op::set) {
    refuse_markers_in(call.params);
    members.push_back({"v"_json, call.params.at(0)});
  } else if (call.op != Op::get) {
    members.push_back({"a"_json, write_arguments(call.params)});
  }
  if (call.meta.defined()) members.push_back({"meta"_json, call.meta});
  send(Value::object(std::move(members)));
  await_reply(id, {result, std::move(call.path)});
}

}  // namespace rpcgate::dialect::kkrpc
