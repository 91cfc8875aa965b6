#include "dialect/kkrpc/peer.hpp"

#include "core/path_limit.hpp"
#include "dialect/kkrpc/error.hpp"
#include "dialect/kkrpc/options.hpp"
#include "dialect/kkrpc/streams.hpp"
#include "dialect/kkrpc/values.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

Path read_path(const Value& segments) {
  constexpr std::string_view kRule = R"("p" must be an array of strings)";
  if (!segments.is(Kind::array)) refuse(Code::invalid_request, kRule);
  const std::vector<Value> items = listed_segments(segments);
  for (const Value& segment : items) {
    if (!segment.is(Kind::string)) refuse(Code::invalid_request, kRule);
  }
  return read_listed_path(items);
}

bool is_legacy_record(const Value& message) {
  const Value record = message["json"].defined() ? message["json"] : message;
  const auto [type, args] = record.pick("type", "args");
  return args.defined() && (type.equals("request") || type.equals("response") || type.equals("callback"));
}

}  // namespace

Fault KkrpcPeer::unknown_reference(const std::string& id) const {
  if (!exports_.gave(id))
    return make_fault(Code::invalid_params, "no reference '", excerpt(id), "' is held on this connection");
  return make_fault(Code::upstream_unavailable, "the reference '", excerpt(id),
                    "' is no longer valid: its owner has gone, or it was released");
}

void KkrpcPeer::on_message(const Value& message) {
  const auto [type, id, value, error] = message.pick("t", "id", "v", "e");
  if (type.equals("r")) return on_response(id, value, error);
  if (type.equals("q") && (id.is(Kind::string) || id.is(Kind::number))) return on_request(id, message);
  if (type.equals("sr")) return on_stream_response(*this, message);
  if (type.equals("sq")) return on_stream_request(*this, message);
  if (type.equals("cb")) return on_callback(id, message);
  if (!type.equals("cbr")) return on_stranger(message);
  for (const Value& released : message["ids"].items()) exports_.release(released.text());
}

void KkrpcPeer::on_close(const FaultRef& /*reason*/) {
  exports_.clear();
  remotes_.on_close();
}

Rc<Promise> KkrpcPeer::failing_after_releases(const Rc<Promise>& answer) {
  Rc<Promise> result = make_promise(runtime());
  result->then([answer, &result = *result](const Outcome& outcome) {
    answer->inherit_timeout(result);
    if (!outcome.fault) return answer->settle(outcome);
    // By the end of the turn, all that the failed call held has been dropped.
    answer->runtime().scheduler.at_turn_end([answer, fault = outcome.fault] { answer->fail(fault); });
  });
  return result;
}

void KkrpcPeer::on_request(const Value& id, const Value& message) {
  Rc<Promise> result = make_promise(runtime());
  served().answer(result, [this, id = id.compacted()](const Outcome& outcome) { respond(id, outcome); });
  try {
    const auto [op_name, path, arguments, value, meta] = message.pick("op", "p", "a", "v", "meta");
    if (!arguments.nullish() && !arguments.is(Kind::array))
      refuse(Code::invalid_request, R"("a" must be an array)");
    // The arguments come first, so that their callbacks are released whatever else is wrong.
    Call call{.params = arguments.nullish() ? Value() : read_arguments(*this, arguments),
              .meta = meta.is(Kind::object) ? meta : Value()};
    if (call.params.has(kTargets) && !setup().one_shot) result = failing_after_releases(result);
    call.path = read_path(path);
    const bool on_reference = op_name.equals("ref");
    if (op_name.equals("set") || (on_reference && path.at(1).equals("set")))
      call.params = Value::array({read_value(*this, value)});
    if (on_reference) return on_reference_request(std::move(call), result);
    const auto op = op_named(op_name.text());
    if (!op) refuse(Code::invalid_request, R"("op" must be call, get, set, new or ref)");
    call.op = *op;
    served().start(*setup().root, std::move(call), result);
  } catch (const Refusal& refusal) {
    result->fail(refusal.fault);
  }
}

void KkrpcPeer::on_reference_request(Call call, const Rc<Promise>& result) {
  const std::string action = call.path.size() < 2 ? "" : call.path[1];
  if (action == "release") {
    exports_.release(call.path[0]);
    return result->resolve(Value::boolean(true));
  }
  const auto op = action == "apply" ? Op::call : op_named(action);
  if (!op || op == Op::construct)
    refuse(Code::invalid_request, R"("p" of a ref request is an id, then apply, call, get, set or release)");
  const Rc<Target> target = exports_.find(call.path[0]);
  if (!target) throw Refusal(unknown_reference(call.path[0]));
  call.op = *op;
  call.path.erase(call.path.begin(), call.path.begin() + 2);
  served().start(*target, std::move(call), result);
}

void KkrpcPeer::on_response(const Value& id, const Value& value, const Value& error) {
  // A late value is still read, so that the references in it are released.
  Outcome outcome =
      error.nullish() ? attempt([&] { return read_value(*this, value); }) : Outcome(read_fault(*this, error));
  const auto request = replies().take(id.text());
  if (remotes_.holds_back_releases() && replies().empty()) schedule_releases();
  if (!request) {
    if (id.text().starts_with(kReleaseIdPrefix)) replies().ignore(id.text());
    return replies().report_unclaimed(id.text(), outcome.fault);
  }
  if (outcome.fault && says_no_such_method(*outcome.fault, request->path))
    outcome = missing_method(request->path);
  if (outcome.fault) outcome = attribute(outcome, request->path);
  request->result->settle(std::move(outcome));
}

void KkrpcPeer::on_callback(const Value& id, const Value& message) {
  const Outcome arguments = attempt([&] { return read_arguments(*this, message["a"]); });
  const Rc<Target> target = exports_.find(id.text());
  if (!target) return report_dropped({}, missing_callback());
  if (arguments.fault) return report_dropped({}, *arguments.fault);
  const Value params = arguments.value.is(Kind::array) ? arguments.value : Value::literal("[]");
  served().start(*target, {.params = params, .notification = true});
}

void KkrpcPeer::on_stranger(const Value& message) {
  std::string_view cause = R"(not a kkrpc record: a request has "t": "q" and an "id")";
  const bool in_superjson = message["json"]["t"].is(Kind::string);
  const bool misconfigured = in_superjson || is_legacy_record(message);
  if (misconfigured) {
    cause = in_superjson ? "this is a kkrpc record in SuperJSON; configure `codec: superjson`"
                         : "this is a record of kkrpc before 1.0; configure `dialect: kkrpc-0`";
  }
  if (setup().skips_stray_output && !misconfigured) return link()->on_skipped(message, "not a message");
  if (setup().role == Role::upstream) refuse(Code::bad_upstream_reply, cause);
  if (setup().skips_stray_output) link()->on_skipped(message, cause);
  respond(message["json"].defined() ? message["json"]["id"] : message["id"],
          make_fault(Code::invalid_request, cause));
}

std::optional<std::string> KkrpcPeer::reply_id_in(const Value& outline) const {
  const auto [type, id] = outline.pick("t", "id");
  if (type.defined() && !type.equals("r")) return std::nullopt;
  return id.nullish() ? std::string() : id.text();
}

void KkrpcPeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  const auto [type, id, stream_id] = outline.pick("t", "id", "sid");
  if (type.equals("cb")) report_dropped({}, *fault);
  if (type.equals("r")) {
    if (const auto request = replies().take(id.text())) request->result->fail(unreadable_reply(fault));
  } else if (type.equals("sr")) {
    if (const auto flow = registry().inflow<Inflow>(stream_id.text())) flow->abort(unreadable_reply(fault));
  } else if (type.equals("q") || !setup().skips_stray_output) {
    respond(id, fault);
  }
}

Value KkrpcPeer::write_fault(const Fault& fault) const { return write_error(fault, runtime().debug); }

void KkrpcPeer::respond(const Value& id, const Outcome& outcome) {
  const FaultRef fault = disclose(outcome.fault);
  // A client may pass the same function again as soon as it has the answer, and a release that came after the
  // answer would take the function from that call.
  if (setup().role == Role::caller) remotes_.send_releases();
  OutgoingMessage outgoing(*this);
  outgoing.send(Value::object({{"t"_json, "r"_json},
                               {"id"_json, id.defined() ? id : Value::null()},
                               fault ? Member{"e"_json, write_fault(*fault)}
                                     : Member{"v"_json, ValueWriter(*this, outgoing).write(outcome.value)}}));
  if (fault && link()) link()->on_fault_sent(fault);
}

bool KkrpcPeer::arrives_as_proxy(const Target& reference) const {
  return setup().options.has(kRefsFeature) && !reference.is_function();
}

void KkrpcPeer::send_call(Call call, const Rc<Promise>& result) {
  Value op = call.op == Op::call ? "call"_json : Value::string(name_of(call.op));
  request(std::move(op), {}, std::move(call), result);
}

void KkrpcPeer::request(Value op, std::vector<Value> prefix, Call call, const Rc<Promise>& result) {
  // A burst of callbacks must not wait for answers that nobody wants.
  const bool forget = call.notification && !prefix.empty();
  std::string id = std::to_string(replies().next_id());
  for (const std::string& segment : call.path) prefix.push_back(Value::string(segment));
  std::vector<Member> members;
  members.reserve(6);
  members.insert(members.end(), {{"t"_json, "q"_json},
                                 {"id"_json, Value::string(id)},
                                 {"op"_json, std::move(op)},
                                 {"p"_json, Value::array(std::move(prefix))}});
  OutgoingMessage outgoing(*this, call.lender);
  if (call.op == Op::set) {
    members.push_back({"v"_json, ValueWriter(*this, outgoing).write(call.params.at(0))});
  } else if (call.op != Op::get) {
    members.push_back({"a"_json, ValueWriter(*this, outgoing).write_arguments(call.params)});
  }
  if (call.meta.defined()) members.push_back({"meta"_json, call.meta});
  outgoing.send(Value::object(std::move(members)));
  if (forget) return result->resolve({});
  outgoing.take_back_on_fault(result);
  replies().add(std::move(id), {result, std::move(call.path)});
}

}  // namespace rpcgate::dialect::kkrpc
