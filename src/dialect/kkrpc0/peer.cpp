#include "dialect/kkrpc0/peer.hpp"

#include "core/path_limit.hpp"
#include "core/rewrite.hpp"
#include "dialect/import.hpp"
#include "dialect/kkrpc0/bytes.hpp"
#include "dialect/log_line.hpp"

namespace rpcgate::dialect::kkrpc0 {
namespace {

constexpr std::string_view kCallbackPrefix = "__callback__";

std::optional<std::string> callback_id_in(const Value& argument) {
  if (!argument.is(Kind::string) || !may_mention(argument, kCallbackPrefix)) return std::nullopt;
  const std::string text = argument.text();
  return text.starts_with(kCallbackPrefix) ? std::optional(text.substr(kCallbackPrefix.size()))
                                           : std::nullopt;
}

Fault read_legacy_error(const Value& error, const Path& path) {
  // Versions of kkrpc after 0.2 send an error as an object, and earlier ones as a string.
  const auto [name, message, stack] = error.pick("name", "message", "stack");
  const std::string text = error.is(Kind::string) ? error.text() : message.text();
  const std::string method = join_path(path);
  if (text == concat("Method ", method, " is not a function") ||
      text.starts_with(concat("Method path ", method, " not found at ")))
    return missing_method(path);
  return {.name = name.is(Kind::string) ? name.text() : "Error",
          .message = text,
          .stack = stack.text(),
          .fields = error.is(Kind::object) ? without_members(error,
                                                             [](const Member& member) {
                                                               return member.name.equals("name") ||
                                                                      member.name.equals("message") ||
                                                                      member.name.equals("stack");
                                                             })
                                           : Value()};
}

}  // namespace

class LegacyPeer::Callback final : public Import {
 public:
  Callback(LegacyPeer& peer, std::string id)
      : Import(peer, Shape::callback), owner_(peer), id_(std::move(id)) {
    owner_.callbacks_.emplace(id_, this);
  }
  /// The protocol has no message that releases a callback.
  ~Callback() override { owner_.callbacks_.erase(id_); }

 private:
  void send(Call call, const Rc<Promise>& result) override {
    owner_.send(owner_.record("callback"_json, Value::string(owner_.runtime().unique_id()),
                              Value::string(id_),
                              owner_.write_data(call.params.defined() ? call.params : Value::literal("[]"))));
    result->resolve({});
  }

  LegacyPeer& owner_;
  std::string id_;
};

void LegacyPeer::on_message(const Value& message) {
  const auto [type, id, method, arguments] = message.pick("type", "id", "method", "args");
  if (setup().skips_stray_output && !arguments.defined() && has_log_level(message))
    return link()->on_skipped(message, "not a message");
  if (type.equals("request") && id.defined()) return on_request(id, method, arguments);
  if (type.equals("response")) return on_response(id, arguments);
  if (!type.equals("callback")) return on_stranger(message);
  const Rc<Target> target = exports_.find(method.text());
  if (!target) return report_dropped({}, missing_callback());
  if (!arguments.is(Kind::array))
    return report_dropped({}, make_fault(Code::invalid_request, R"("args" must be an array)"));
  served().start(*target, {.params = read_data(arguments), .notification = true});
}

void LegacyPeer::on_request(const Value& id, const Value& method, const Value& arguments) {
  const Rc<Promise> result = make_promise(runtime());
  served().answer(result, [this, id = id.compacted()](const Outcome& outcome) { respond(id, outcome); });
  try {
    if (!method.is(Kind::string) || !arguments.is(Kind::array))
      refuse(Code::invalid_request,
             R"(a request must have a "method" that is a string, and "args" that is an array)");
    const Value params = budget().within_limit([&] { return read_arguments(arguments); });
    served().start(*setup().root, {.path = read_dotted_path(method.text()), .params = params}, result);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

Value LegacyPeer::read_arguments(const Value& arguments) {
  const Value data = read_data(arguments);
  const auto read_callback = [&](const Value& argument) -> Rewritten {
    const auto id = callback_id_in(argument);
    if (!id) return std::nullopt;
    if (setup().one_shot) return unreachable_reference(setup());
    const auto known = callbacks_.find(*id);
    return Value(known == callbacks_.end() ? make_rc<Callback>(*this, *id) : Rc(known->second));
  };
  return rewrite_children(data, read_callback).value_or(data);
}

void LegacyPeer::on_response(const Value& id, const Value& body) {
  const auto request = replies().take(id.text());
  const auto [result, error] = body.pick("result", "error");
  if (!request)
    return replies().report_unclaimed(id.text(),
                                      error.nullish() ? FaultRef() : FaultRef(read_legacy_error(error, {})));
  request->result->settle(error.nullish()
                              ? Outcome(read_data(result))
                              : attribute(read_legacy_error(error, request->path), request->path));
}

void LegacyPeer::on_stranger(const Value& message) {
  std::string_view cause = R"(not a kkrpc-0 record: a request has "type": "request" and an "id")";
  const bool is_newer = message["t"].is(Kind::string) && message["id"].defined();
  const bool in_superjson = message["json"]["type"].is(Kind::string);
  if (is_newer) cause = "this is a record of kkrpc 1.0 or later; configure `dialect: kkrpc`";
  if (in_superjson) cause = "this record is in SuperJSON; configure `codec: superjson`";
  if (setup().skips_stray_output && !is_newer && !in_superjson)
    return link()->on_skipped(message, "not a message");
  if (setup().role == Role::upstream) refuse(Code::bad_upstream_reply, cause);
  respond(in_superjson ? message["json"]["id"] : message["id"], make_fault(Code::invalid_request, cause));
}

std::optional<std::string> LegacyPeer::reply_id_in(const Value& outline) const {
  const auto [type, id] = outline.pick("type", "id");
  if (type.defined() && !type.equals("response")) return std::nullopt;
  return id.nullish() ? std::string() : id.text();
}

void LegacyPeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  const auto [type, id] = outline.pick("type", "id");
  if (type.equals("callback")) report_dropped({}, *fault);
  if (const auto request = type.equals("request") ? std::nullopt : replies().take(id.text())) {
    request->result->fail(unreadable_reply(fault));
  } else if (type.equals("request") || !setup().skips_stray_output) {
    respond(id, fault);
  }
}

Value LegacyPeer::write_fault(const Fault& fault) const {
  // An empty string would be taken for success.
  return fault.message.empty() ? "Error"_json : Value::string(fault.message);
}

void LegacyPeer::respond(const Value& id, const Outcome& outcome) {
  const FaultRef fault = disclose(outcome.fault);
  Member body =
      fault ? Member{"error"_json, write_fault(*fault)} : Member{"result"_json, write_data(outcome.value)};
  send(record("response"_json, id.defined() ? id : Value::null(), ""_json, Value::object({std::move(body)})));
  if (fault && link()) link()->on_fault_sent(fault);
}

void LegacyPeer::send_call(Call call, const Rc<Promise>& result) {
  if (call.op != Op::call) refuse_op(setup().dialect.name, call);
  OutgoingMessage outgoing(*this, call.lender);
  std::vector<Value> arguments = call.params.items();
  std::vector<Value> callback_ids;
  for (Value& argument : arguments) {
    if (callback_id_in(argument)) {
      refuse(Code::untranslatable, "a string that starts with ", kCallbackPrefix,
             " cannot be an argument for kkrpc-0, which would take it for a callback");
    }
    if (!argument.is(Kind::target) || setup().one_shot) {
      argument = write_data(argument);
      continue;
    }
    const std::string id = exports_.add(argument.target(), true, outgoing);
    callback_ids.push_back(Value::string(id));
    argument = Value::string(concat(kCallbackPrefix, id));
  }
  std::string id = std::to_string(replies().next_id());
  outgoing.send(record("request"_json, Value::string(id), Value::string(join_path(call.path)),
                       Value::array(std::move(arguments)),
                       callback_ids.empty() ? Value() : Value::array(std::move(callback_ids))));
  outgoing.take_back_on_fault(result);
  replies().add(std::move(id), {result, std::move(call.path)});
}

Value LegacyPeer::read_data(const Value& wire) const {
  return setup().codec == "json" ? revive_bytes(wire) : wire;
}

Value LegacyPeer::write_data(const Value& value) const {
  for_each_live(value, kLive, [&](const Value& live) { refuse_live(setup(), live); });
  return setup().codec == "json" ? spell_bytes(value) : value;
}

Value LegacyPeer::record(Value type, Value id, Value method, Value arguments, Value callback_ids) const {
  std::vector<Member> members{{"id"_json, std::move(id)},
                              {"method"_json, std::move(method)},
                              {"args"_json, std::move(arguments)},
                              {"type"_json, std::move(type)},
                              {"version"_json, setup().codec == "json" ? "json"_json : "superjson"_json}};
  if (callback_ids.defined()) members.push_back({"callbackIds"_json, std::move(callback_ids)});
  return Value::object(std::move(members));
}

}  // namespace rpcgate::dialect::kkrpc0
