#include "dialect/jsonrpc/envelope_peer.hpp"

#include "core/allowance.hpp"
#include "core/refusals.hpp"
#include "core/rewrite.hpp"
#include "dialect/jsonrpc/error.hpp"
#include "dialect/jsonrpc/options.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

bool is_valid_id(const Value& id) { return id.is(Kind::string) || id.is(Kind::number) || id.is(Kind::null); }

/// An error is always answered, with a null id where there is no usable one.
ReturnAddress address_for_error(const Value& id) {
  return {.id = is_valid_id(id) ? id.compacted() : Value::null()};
}

/// Whether a JavaScript worker, which parses ids as doubles, would send it back unchanged.
bool survives_round_trip(const Value& id) {
  constexpr std::int64_t kLargestExact = (std::int64_t{1} << 53) - 1;
  const auto number = id.as_integer();
  if (!number) return id.is(Kind::string);
  return *number >= -kLargestExact && *number <= kLargestExact && id.json() != "-0";
}

/// Progress is about a call that still runs, and would be of no use after that call's answer.
bool is_progress(std::string_view method) {
  return method == "$/progress" || method == "notifications/progress";
}

/// The events leave at once behind their batch, and must then fit the send buffer.
std::size_t most_held_events(const Limits& limits) { return limits.send_buffer / 2; }

}  // namespace

Version EnvelopePeer::version_in(const PeerSetup& setup) {
  // On an HTTP listener, the other dialects of the family see the same options.
  if (setup.options.has(kVersion2) || setup.dialect.find_option("version") == nullptr) return Version::two;
  return setup.options.has(kVersion1) ? Version::one : Version::none;
}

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
  if (is_log_line(message, envelope)) return link()->on_skipped(message, "not a message");
  if (is_response(envelope) || is_empty_response(message, envelope))
    return on_response(message, envelope, static_cast<bool>(batch));
  if (setup().skips_stray_output && !envelope.method.defined())
    return link()->on_skipped(message, "not a message");

  IncomingRequest request{.address = address_for_error(envelope.id)};
  request.address.says_two = version_ == Version::one && envelope.version.equals("2.0");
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

void EnvelopePeer::require_version(const Value& version) const {
  const bool is_upstream = setup().role == Role::upstream;
  if (!version.defined() && (is_upstream || version_ != Version::two)) return;
  if (version.equals("1.0") && (is_upstream || version_ == Version::one)) return;
  if (version_ == Version::two) refuse(Code::invalid_request, R"(a request must have "jsonrpc": "2.0")");
  refuse(Code::invalid_request, R"("jsonrpc" must be )", version_ == Version::one ? R"("1.0", )" : "",
         R"("2.0" or left out)");
}

IncomingRequest EnvelopePeer::read_request(const Envelope& envelope) {
  const bool says_two = envelope.version.equals("2.0");
  if (!says_two) require_version(envelope.version);
  // In 1.0 a null id marks a notification. An upstream that leaves out the version may well speak that.
  const bool is_one = !says_two && version_ != Version::none;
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
          {.wanted = is_one ? !envelope.id.nullish() : envelope.id.defined(),
           .says_two = says_two && version_ == Version::one,
           .id = envelope.id.compacted()}};
}

void EnvelopePeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  bool blamed = false;
  for (const Value& entry : outline.is(Kind::array) ? outline.items() : std::vector{outline}) {
    const Envelope envelope = read_envelope(entry);
    if (is_log_line(entry, envelope)) return;
    if (envelope.method.is(Kind::string)) on_unreadable_notification(envelope.method.text(), fault);
    if (envelope.method.is(Kind::string) && !envelope.id.defined())
      report_dropped(envelope.method.text(), *fault);
    if (!is_response(envelope)) continue;
    blamed = true;
    if (const auto request = request_answered_by(envelope.id)) {
      request->result->fail(unreadable_reply(fault));
    } else if (envelope.id.nullish()) {
      blame(envelope, unreadable_reply(fault), outline.is(Kind::array));
    }
  }
  const Envelope envelope = read_envelope(outline);
  if (blamed || (setup().skips_stray_output && !(envelope.method.defined() && envelope.id.defined()))) return;
  // The specification wants a null id on a parse error.
  respond(address_for_error(fault->code == Code::parse_error ? Value() : envelope.id), fault);
}

Value EnvelopePeer::write_fault(const Fault& fault) const {
  return Value::object(error_members(fault, runtime().debug));
}

Value EnvelopePeer::write_response(const ReturnAddress& address, const Outcome& outcome,
                                   std::optional<Member> extra) const {
  const Value& id = address.id;
  Member body = outcome.fault
                    ? Member{"error"_json, write_fault(*outcome.fault)}
                    : Member{"result"_json, outcome.value.defined() ? outcome.value : Value::null()};
  if (!id.defined()) return Value::object({std::move(body)});
  if (version_ == Version::none) return Value::object({{"id"_json, id}, std::move(body)});
  if (version_ == Version::one && !address.says_two) {
    return Value::object({{"id"_json, id},
                          {"result"_json, outcome.fault ? Value::null() : body.value},
                          {"error"_json, outcome.fault ? body.value : Value::null()}});
  }
  if (extra) return Value::object({{"jsonrpc"_json, "2.0"_json}, {"id"_json, id}, std::move(body), *extra});
  return Value::object({{"jsonrpc"_json, "2.0"_json}, {"id"_json, id}, std::move(body)});
}

void EnvelopePeer::respond(const ReturnAddress& address, const Outcome& outcome,
                           std::optional<Member> extra) {
  if (!address.wanted || closed()) return;
  const FaultRef fault = disclose(outcome.fault);
  Value response = fault ? write_response(address, fault, std::move(extra))
                         : write_response(address, outcome, std::move(extra));
  if (!address.batch) {
    send(response);
    if (fault && link()) link()->on_fault_sent(fault);
    return;
  }
  Batch& batch = *address.batch;
  if (batch.bytes + response.weight() > runtime().limits.send_buffer) {
    response = write_response(address, batch_answers_too_large(runtime().limits));
  } else if (response.weight() > kKiB && bytes_held_ + response.weight() > allowance(runtime().limits)) {
    response = write_response(address, past_allowance(runtime().limits, "the answers in unfinished batches",
                                                      "send fewer batches at once"));
  }
  batch.bytes += response.weight();
  bytes_held_ += response.weight();
  if (batch.held) {
    ++*batch.held;
    ++answers_held_;
  }
  batch.answers[address.slot] = std::move(response);
  if (!outcome.fault) hold_events_behind(batch);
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
    post(write_response(address_for_error({}), refusal.fault));
  }
  if (batch.barrier) {
    events_->lift(*batch.barrier);
    release_events(most_held_events(runtime().limits));
  }
  for (const Task& sequel : std::exchange(batch.sequels, {})) sequel();
}

void EnvelopePeer::hold_events_behind(Batch& batch) {
  if (batch.barrier || batch.missing == 1 || setup().one_shot) return;
  if (!events_) events_ = std::make_unique<HeldEvents>();
  batch.barrier = events_->raise_barrier();
}

void EnvelopePeer::release_events(std::size_t most_bytes) {
  for (Value event; (event = events_->take(most_bytes)).defined();) {
    if (const FaultRef fault = attempt([&] { return send(event), Value(); }).fault)
      report_dropped(event["method"].text(), *fault);
  }
}

Value EnvelopePeer::write_request(Value id, std::string_view method, Value params) const {
  if (version_ == Version::one) {
    if (!id.defined()) id = Value::null();
    if (!params.defined()) params = Value::literal("[]");
  }
  std::vector<Member> members;
  members.reserve(4);
  if (version_ == Version::two) members.push_back({"jsonrpc"_json, "2.0"_json});
  if (id.defined()) members.push_back({"id"_json, std::move(id)});
  members.push_back({"method"_json, Value::string(method)});
  if (params.defined()) members.push_back({"params"_json, std::move(params)});
  return Value::object(std::move(members));
}

void EnvelopePeer::notify(std::string_view method, Value params) {
  notification_may_fail_ = !setup().one_shot;
  request_after_notification_.clear();
  send(write_request({}, method, std::move(params)));
}

void EnvelopePeer::notify_in_order(std::string_view method, Value params) {
  if (!events_ || !events_->has_barriers()) return notify(method, std::move(params));
  events_->add(write_request({}, method, params.compacted()));
  release_events(most_held_events(runtime().limits));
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
  // A batch may wait for the answer to this request, which can therefore neither wait nor overtake events.
  if (events_) release_events(0);
  send(write_request(used, method, std::move(params)));
  if (notification_may_fail_) request_after_notification_ = key_of_id(used);
  replies().add(key_of_id(used), {.result = result, .method = std::string(method)});
  return used;
}

Value EnvelopePeer::id_of_key(const std::string& key) {
  return key.starts_with('"') ? Value::string(key.substr(1)) : Value::from_json(key);
}

void EnvelopePeer::request_and_forget(std::string_view method, Value params) {
  const Value id = free_id();
  replies().ignore(key_of_id(id));
  post(write_request(id, method, std::move(params)));
}

void EnvelopePeer::forward(const Call& call, std::string_view method, Value params,
                           const Rc<Promise>& result) {
  if (!call.notification) {
    request(method, std::move(params), result, call.id);
    return;
  }
  is_progress(method) ? notify(method, std::move(params)) : notify_in_order(method, std::move(params));
  result->resolve({});
}

}  // namespace rpcgate::dialect::jsonrpc
