// How an EnvelopePeer tells replies from stray output, and finds the calls that they answer.

#include "dialect/jsonrpc/envelope_peer.hpp"
#include "dialect/jsonrpc/error.hpp"
#include "dialect/jsonrpc/spelling.hpp"
#include "dialect/log_line.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

/// Some servers write `"error": false` beside a result.
bool has_error(const Envelope& envelope) {
  return !envelope.error.nullish() && !(envelope.error.json() == "false" && envelope.result.defined());
}

/// Whether a message is a reply by its form alone. Workers also print records with an id and an error.
bool is_plainly_reply(const Envelope& envelope, Version spoken) {
  if (envelope.version.defined()) return envelope.version.equals(spoken == Version::one ? "1.0" : "2.0");
  return envelope.id.defined() && envelope.result.is(Kind::null) && envelope.error.defined() &&
         envelope.whole->members().size() == 3;
}

}  // namespace

std::string EnvelopePeer::key_of_id(const Value& id) {
  return id.is(Kind::string) ? '"' + id.text() : std::string(id.json());
}

bool EnvelopePeer::is_log_line(const Value& message, const Envelope& envelope) const {
  if (!setup().skips_stray_output || setup().one_shot) return false;
  if (envelope.version.defined()) return envelope.method.defined() && is_log_record(message);
  if (has_log_level(message))
    return !is_response(envelope) || envelope.id.nullish() || !replies().contains(respelled_key(envelope.id));
  if (!envelope.method.defined()) return false;
  if (envelope.params.defined()) return message["message"].defined() || message["msg"].defined();
  // A call without params has nothing but its method and its id.
  return message.members().size() > (envelope.id.defined() ? 2U : 1U);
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

void EnvelopePeer::on_response(const Value& message, const Envelope& envelope, bool in_batch) {
  const auto request = request_answered_by(envelope.id);
  if (has_error(envelope)) {
    const FaultRef fault =
        attribute(read_error(envelope.error), request ? Path{request->method} : Path()).fault;
    if (request) return request->result->fail(fault);
    if (!blame(envelope, fault, in_batch)) replies().report_unclaimed(key_of_id(envelope.id), fault);
  } else if (!request) {
    replies().report_unclaimed(key_of_id(envelope.id));
  } else if (envelope.result.defined() || envelope.error.defined() || may_omit_result()) {
    request->result->settle(attempt([&] { return read_result(message, envelope.result); }));
  } else {
    request->result->fail(
        make_fault(Code::bad_upstream_reply, R"(the reply has neither "result" nor "error")"));
  }
}

std::optional<SentRequest> EnvelopePeer::request_answered_by(const Value& id) {
  if (id.nullish()) return replies().take_only();
  const std::string key = key_of_id(id);
  if (notification_may_fail_ && key == request_after_notification_) notification_may_fail_ = false;
  if (auto request = replies().take(key)) return request;
  return replies().take(respelled_key(id));
}

std::string EnvelopePeer::respelled_key(const Value& id) const {
  std::string key = key_of_id(id);
  const auto knows = [&](const std::string& each) {
    return replies().contains(each) || replies().was_given_up(each);
  };
  const auto number = knows(key) ? std::nullopt : integer_in_any_spelling(id);
  if (!number) return key;
  std::string digits = std::to_string(*number);
  return knows(digits) || !knows('"' + digits) ? digits : '"' + digits;
}

bool EnvelopePeer::names_no_request(const Envelope& envelope) const {
  if (!is_plainly_reply(envelope, version_)) return false;
  if (envelope.id.nullish()) return true;
  const auto number = integer_in_any_spelling(envelope.id);
  if (number && *number > 0 && *number <= replies().last_id()) return false;
  return !replies().was_given_up(respelled_key(envelope.id));
}

bool EnvelopePeer::blame(const Envelope& envelope, const FaultRef& fault, bool in_batch) {
  const bool means_all = setup().one_shot && !in_batch;
  if (!means_all) {
    if (!names_no_request(envelope) || std::exchange(notification_may_fail_, false)) return false;
    if (replies().size() != 1) return false;
  }
  const std::vector<std::string> keys = replies().ids();
  for (const std::string& key : keys) {
    if (const auto request = replies().take(key)) request->result->fail(fault);
  }
  return !keys.empty();
}

std::optional<std::string> EnvelopePeer::reply_id_in(const Value& outline) const {
  const Envelope envelope = read_envelope(outline);
  if (envelope.method.defined() || envelope.params.defined()) return std::nullopt;
  return envelope.id.nullish() ? std::string() : respelled_key(envelope.id);
}

}  // namespace rpcgate::dialect::jsonrpc
