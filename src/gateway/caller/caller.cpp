#include "gateway/caller/caller.hpp"

#include <sys/random.h>

#include <algorithm>
#include <array>

#include "dialect/cancellation.hpp"
#include "gateway/link/param_forms.hpp"

namespace rpcgate::gateway {
namespace {

std::string random_hex() {
  std::array<unsigned char, 16> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0)
    refuse(Code::internal_error, "the system gave no random bytes");
  std::string hex;
  for (const unsigned char byte : bytes) {
    for (const int digit : {byte >> 4, byte & 0xF}) hex += "0123456789abcdef"[digit];
  }
  return hex;
}

}  // namespace

std::string_view CallerInfo::address() const {
  const std::string_view text = remote;
  if (text.starts_with('[')) return text.substr(1, text.find(']') - 1);
  const bool is_ipv4 = text.find_first_not_of("0123456789.:") == std::string_view::npos;
  return is_ipv4 ? text.substr(0, text.find(':')) : text;
}

const Value& Caller::session_id() {
  if (!session_id_.defined()) session_id_ = Value::string(random_hex());
  return session_id_;
}

void Caller::renew(const Principal& principal, telemetry::TraceContext trace) {
  info_.principal = principal;
  info_.trace = std::move(trace);
  session_id_ = {};
  schema_reserve_.reset();
  has_own_upstream_ = false;
}

transport::Headers Caller::headers(const std::vector<std::string>& names) const {
  transport::Headers found;
  for (const auto& header : info_.upgrade_headers) {
    if (std::ranges::count(names, header.first) != 0) found.push_back(header);
  }
  if (!http_) return found;
  for (const std::string& name : names) {
    if (std::optional<std::string> value = http_->request_header(name))
      found.emplace_back(name, std::move(*value));
  }
  return found;
}

void Caller::disconnect(const FaultRef& cause) {
  if (is_connected()) peer_->setup().link.end_session(cause);
}

void Caller::cancel(const Call& cancellation, const Rc<Promise>& result) {
  const bool found = is_connected() && peer_->cancel(cancellation);
  found ? result->resolve({}) : result->fail(dialect::Cancellation::names_no_call());
}

void Caller::call_back(const dialect::Dialect& from, Call call, const Rc<Promise>& result) {
  if (broken()) return result->fail(broken());
  try {
    if (!peer_) refuse(Code::untranslatable, "the caller came over plain HTTP, and cannot be called back");
    refuse_blocked_segment(call.path);
    if (!from.keeps_ids || !dialect_.keeps_ids) call.id = {};
    if (call.op != Op::set) call.params = convert_params(call.params, {}, dialect_);
  } catch (const Refusal& refusal) {
    return result->fail(refusal.fault);
  }
  // The caller may have to ask a person, so it gets idle_timeout to answer, which is longer than a route's.
  const Duration timeout = peer_->runtime().limits.idle_timeout;
  result->set_timeout(timeout, [timeout] {
    return FaultRef(make_fault(Code::upstream_timeout,
                               "the caller gave no answer within limits.idle_timeout (",
                               format_duration(timeout), ")"));
  });
  peer_->call(std::move(call), result);
}

}  // namespace rpcgate::gateway
