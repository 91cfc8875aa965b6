#include "gateway/session.hpp"

#include <sys/random.h>

#include <algorithm>
#include <array>

#include "gateway/routing/param_forms.hpp"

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

CallerInfo info_of_upstream(const config::Upstream& upstream, const Session* owner) {
  return owner ? owner->info() : CallerInfo{.remote = concat("upstream ", upstream.name)};
}

}  // namespace

const Value& Session::id() {
  if (!id_.defined()) id_ = Value::string(random_hex());
  return id_;
}

void Session::call_back(const dialect::Dialect& from, Call call, const Rc<Promise>& result) {
  if (broken()) return result->fail(broken());
  try {
    if (!peer_) refuse(Code::untranslatable, "the caller came over plain HTTP, and cannot be called back");
    refuse_blocked_segment(call.path);
    if (!from.keeps_ids || !dialect_.keeps_ids) call.id = {};
    if (call.op != Op::set) call.params = convert_params(call.params, {}, dialect_);
  } catch (const Refusal& refusal) {
    return result->fail(refusal.fault);
  }
  // The answer may need a person, so the route's timeout would be too short.
  const Duration timeout = peer_->runtime().limits.idle_timeout;
  result->set_timeout(timeout, [timeout] {
    return FaultRef(make_fault(Code::upstream_timeout,
                               "the caller gave no answer within limits.idle_timeout (",
                               format_duration(timeout), ")"));
  });
  peer_->call(std::move(call), result);
}

UpstreamSession::UpstreamSession(Router& router, const config::Upstream& upstream, Rc<Session> owner)
    : Session(router, *upstream.wire.dialect, info_of_upstream(upstream, owner.get())),
      may_call_(upstream.may_call),
      owner_(std::move(owner)) {}

bool UpstreamSession::may_call(const Path& path) const {
  const std::string method = join_path(path);
  return std::ranges::any_of(may_call_,
                             [&](const config::Pattern& pattern) { return pattern.matches(method); });
}

const Signature* UpstreamSession::signature_of(const Path& path) const {
  return may_call(path) ? Session::signature_of(path) : nullptr;
}

void UpstreamSession::start(Call call, const Rc<Promise>& result) {
  if (may_call(call.path)) return Session::start(std::move(call), result);
  if (owner_) return owner_->call_back(dialect(), std::move(call), result);
  result->fail(make_fault(Code::forbidden, "this upstream may not call '", excerpt(join_path(call.path)),
                          "'; add the route to its `may_call`"));
}

}  // namespace rpcgate::gateway
