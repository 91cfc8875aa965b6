#include "dialect/jsonrpc/envelope_peer.hpp"

#include "core/allowance.hpp"
#include "core/refusals.hpp"
#include "core/rewrite.hpp"
#include "dialect/jsonrpc/error.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

bool is_valid_id(const Value& id) { return id.is(Kind::string) || id.is(Kind::number) || id.is(Kind::null); }

/// An error is always answered, with a null id where there is no usable one.
ReturnAddress address_for_error(const Value& id) {
  return {.id = is_valid_id(id) ? id.compacted() : Value::null()};
}

/// Tells `1` from `"1"`, but not one spelling of a string from another.
std::string key_of_id(const Value& id) {
  return id.is(Kind::string) ? '"' + id.text() : std::string(id.json());
}

/// Whether a JavaScript worker, which parses ids as doubles, would send it back unchanged.
bool survives_round_trip(const Value& id) {
  constexpr std::int64_t kLargestExact = (std::int64_t{1} << 53) - 1;
  const auto number = id.as_integer();
  if (!number) return id.is(Kind::string);
  return *number >= -kLargestExact && *number <= kLargestExact && id.json() != "-0";
}

}  // namespace

Envelope EnvelopePeer::read_envelope(const Value& message) {
  auto [version, id, method, params, result, error] =
      message.pick("jsonrpc", "id", "method", "params", "result", "error");
  return {std::move(version), std::move(id),    std::move(method), std::move(params),
          std::move(result),  std::move(error), &message};
}

void EnvelopePeer::on_message(const Value& message) {
  if (message.is(Kind::array)) return on_batch(message);
  on_entry(message, nullptr);
}

void EnvelopePeer::on_batch(const Value& message) {
  const std::size_t limit = runtime().limits.batch;
  if (!message.at(0).defined()) {
    if (setup().skips_stray_output) return link()->on_skipped(message, "not a message");
    return respond(address_for_error({}),
                   make_fault(Code::invalid_request, "a batch must hold at least one request"));
  }
  if (message.at(limit).defined())
    return respond(address_for_error({}), batch_too_long("entries", runtime().limits));
  const auto batch = make_rc<Batch>();
  // This extra count keeps the batch from leaving before its last entry has been read.
  batch->missing = 1;
  for (const Value& entry : message.items()) {
    // An entry may reuse the id of a stream that an earlier entry dropped.
    runtime().deferred.run_cancellations();
    if (!closed()) on_entry(entry, batch);
  }
  batch->held = batch->answers.size() - (batch->missing - 1);
  answers_held_ += *batch->held;
  fill(*batch);
}

void EnvelopePeer::on_entry(const Value& message, const Rc<Batch>& batch) {
  const Envelope envelope = read_envelope(message);
  if (is_response(envelope) || is_empty_response(message, envelope)) return on_response(message, envelope);
  // A log line in JSON may well have a `method`, but no version.
  const bool plausible = envelope.method.defined() &&
                         (envelope.version.defined() || envelope.id.defined() || envelope.params.defined());
  if (setup().skips_stray_output && !plausible) return link()->on_skipped(message, "not a message");

  IncomingRequest request{.address = address_for_error(envelope.id)};
  const auto join_batch = [&] {
    if (!batch || !request.address.wanted || request.address.batch) return;
    request.address.batch = batch;
    request.address.slot = batch->answers.size();
    batch->answers.emplace_back();
    ++batch->missing;
  };
  try {
    if (!message.is(Kind::object))
      refuse(Code::invalid_request, "a request must be an object, not ", describe(message));
    request = read_request(envelope);
    join_batch();
    on_request(request);
  } catch (const Refusal& refusal) {
    join_batch();
    if (envelope.method.is(Kind::string) && (!envelope.id.defined() || !request.address.wanted))
      report_dropped(envelope.method.text(), *refusal.fault);
    respond(request.address, refusal.fault);
  }
}

IncomingRequest EnvelopePeer::read_request(const Envelope& envelope) {
  if (!envelope.version.equals("2.0"))
    refuse(Code::invalid_request, R"(a request must have "jsonrpc": "2.0")");
  if (!envelope.method.is(Kind::string))
    refuse(Code::invalid_request, R"(a request must have a "method" that is a string)");
  if (envelope.id.defined() && !is_valid_id(envelope.id)) {
    refuse(Code::invalid_request, R"("id" must be a string, a number or null, not )", describe(envelope.id));
  }
  const Value& params = envelope.params;
  if (!params.nullish() && !params.is(Kind::array) && !params.is(Kind::object)) {
    refuse(Code::invalid_request, R"("params" must be an object or an array, not )", describe(params));
  }
  return {envelope.method.text(),
          params.nullish() ? Value() : params,
          {.wanted = envelope.id.defined(), .id = envelope.id.compacted()}};
}

bool EnvelopePeer::is_response(const Envelope& envelope) const {
  const bool only_asks = setup().one_shot && setup().role == Role::caller;
  if (envelope.method.defined() || only_asks) return false;
  if (envelope.result.defined() || envelope.error.defined()) return true;
  return setup().role == Role::upstream && envelope.id.defined() && envelope.version.defined();
}

bool EnvelopePeer::is_empty_response(const Value& message, const Envelope& envelope) const {
  // The message must hold nothing but the id, since a log line may well have an id too.
  return setup().role == Role::upstream && envelope.id.defined() && message.members().size() == 1;
}

void EnvelopePeer::on_response(const Value& message, const Envelope& envelope) {
  const auto request = request_answered_by(envelope.id);
  if (!request) {
    // A reply with an unknown id is merely late, and is not worth a line in the log.
    if (envelope.id.nullish()) link()->on_skipped(message, "a reply that names no request");
  } else if (!envelope.error.nullish()) {
    request->result->fail(read_error(envelope.error));
  } else if (envelope.result.defined() || envelope.error.defined() || may_omit_result()) {
    request->result->settle(attempt([&] { return read_result(message, envelope.result); }));
  } else {
    request->result->fail(
        make_fault(Code::bad_upstream_reply, R"(the reply has neither "result" nor "error")"));
  }
}

std::optional<SentRequest> EnvelopePeer::request_answered_by(const Value& id) {
  return id.nullish() ? replies().take_only() : replies().take(key_of_id(id));
}

std::optional<std::string> EnvelopePeer::reply_id_in(const Value& outline) const {
  const Envelope envelope = read_envelope(outline);
  if (envelope.method.defined() || envelope.params.defined()) return std::nullopt;
  return envelope.id.nullish() ? std::string() : key_of_id(envelope.id);
}

void EnvelopePeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  bool blamed = false;
  for (const Value& entry : outline.is(Kind::array) ? outline.items() : std::vector{outline}) {
    const Envelope envelope = read_envelope(entry);
    if (envelope.method.is(Kind::string)) on_unreadable_notification(envelope.method.text(), fault);
    if (envelope.method.is(Kind::string) && !envelope.id.defined())
      report_dropped(envelope.method.text(), *fault);
    if (!is_response(envelope)) continue;
    blamed = true;
    if (const auto request = request_answered_by(envelope.id)) request->result->fail(unreadable_reply(fault));
  }
  const Envelope envelope = read_envelope(outline);
  if (blamed || (setup().skips_stray_output && !(envelope.method.defined() && envelope.id.defined()))) return;
  // The specification wants a null id on a parse error.
  respond(address_for_error(fault->code == Code::parse_error ? Value() : envelope.id), fault);
}

Value EnvelopePeer::write_fault(const Fault& fault) const {
  return Value::object(error_members(fault, runtime().debug));
}

Value EnvelopePeer::write_response(const Value& id, const Outcome& outcome,
                                   std::optional<Member> extra) const {
  Member body = outcome.fault
                    ? Member{"error"_json, write_fault(*outcome.fault)}
                    : Member{"result"_json, outcome.value.defined() ? outcome.value : Value::null()};
  if (!id.defined()) return Value::object({std::move(body)});
  if (extra) return Value::object({{"jsonrpc"_json, "2.0"_json}, {"id"_json, id}, std::move(body), *extra});
  return Value::object({{"jsonrpc"_json, "2.0"_json}, {"id"_json, id}, std::move(body)});
}

void EnvelopePeer::respond(const ReturnAddress& address, const Outcome& outcome,
                           std::optional<Member> extra) {
  if (!address.wanted || closed()) return;
  Value response = write_response(address.id, outcome, std::move(extra));
  if (!address.batch) {
    send(response);
    if (outcome.fault && link()) link()->on_fault_sent(outcome.fault);
    return;
  }
  Batch& batch = *address.batch;
  if (batch.bytes + response.weight() > runtime().limits.send_buffer) {
    response = write_response(address.id, batch_answers_too_large(runtime().limits));
  } else if (response.weight() > kKiB && bytes_held_ + response.weight() > allowance(runtime().limits)) {
    response = write_response(
        address.id,
        past_allowance(runtime().limits, "the answers in unfinished batches", "send fewer batches at once"));
  }
  batch.bytes += response.weight();
  bytes_held_ += response.weight();
  if (batch.held) {
    ++*batch.held;
    ++answers_held_;
  }
  batch.answers[address.slot] = std::move(response);
  fill(batch);
}

void EnvelopePeer::respond_then(const ReturnAddress& address, const Outcome& outcome, Task sequel) {
  if (address.batch) {
    address.batch->sequels.push_back(std::move(sequel));
    return respond(address, outcome);
  }
  respond(address, outcome);
  sequel();
}

void EnvelopePeer::fill(Batch& batch) {
  if (--batch.missing > 0 || batch.answers.empty()) return;
  answers_held_ -= *batch.held;
  bytes_held_ -= batch.bytes;
  try {
    send(Value::array(std::move(batch.answers)));
  } catch (const Refusal& refusal) {
    post(write_response(Value::null(), refusal.fault));
  }
  for (const Task& sequel : std::exchange(batch.sequels, {})) sequel();
}

void EnvelopePeer::send_request(Value id, std::string_view method, Value params) {
  std::vector<Member> members;
  members.reserve(4);
  members.push_back({"jsonrpc"_json, "2.0"_json});
  if (id.defined()) members.push_back({"id"_json, std::move(id)});
  members.push_back({"method"_json, Value::string(method)});
  if (params.defined()) members.push_back({"params"_json, std::move(params)});
  send(Value::object(std::move(members)));
}

void EnvelopePeer::notify(std::string_view method, Value params) {
  send_request({}, method, std::move(params));
}

Value EnvelopePeer::free_id() {
  // The next number may be taken, since ids that callers chose share the table.
  for (;;) {
    const std::string id = std::to_string(replies().next_id());
    if (!replies().contains(id)) return Value::from_json(id);
  }
}

Value EnvelopePeer::request(std::string_view method, Value params, const Rc<Promise>& result,
                            const Value& id) {
  Value used = survives_round_trip(id) && !replies().contains(key_of_id(id)) ? id : free_id();
  send_request(used, method, std::move(params));
  replies().add(key_of_id(used), {result});
  return used;
}

Value EnvelopePeer::id_of_key(const std::string& key) {
  return key.starts_with('"') ? Value::string(key.substr(1)) : Value::from_json(key);
}

void EnvelopePeer::request_and_forget(std::string_view method, Value params) {
  attempt([&] { return send_request(free_id(), method, std::move(params)), Value(); });
}

void EnvelopePeer::forward(const Call& call, std::string_view method, Value params,
                           const Rc<Promise>& result) {
  if (!call.notification) {
    request(method, std::move(params), result, call.id);
    return;
  }
  notify(method, std::move(params));
  result->resolve({});
}

}  // namespace rpcgate::dialect::jsonrpc
