#include "dialect/capnweb/reuse.hpp"

#include "core/allowance.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// Up to this size a copy costs about as much as the call itself, and other limits count calls.
constexpr std::size_t kUncountedBytes = kKiB;

}  // namespace

FaultRef Reuse::admit_arguments(std::size_t sent, const Value& whole, const Rc<Promise>& call) {
  if (whole.weight() <= sent + kUncountedBytes) return {};
  const std::size_t bytes = whole.weight() - sent;
  if (in_calls_ + bytes > allowance(peer_.runtime().limits)) return too_much_passed_on();
  if (FaultRef refusal = admit_copy(bytes)) return refusal;
  in_calls_ += bytes;
  call->then([this, alive = Rc(&peer_), bytes](const Outcome&) { in_calls_ -= bytes; });
  return {};
}

FaultRef Reuse::admit_copy(std::size_t bytes) {
  if (bytes <= kUncountedBytes) return {};
  if (copied_ + bytes > allowance(peer_.runtime().limits)) return too_much_passed_on();
  copied_ += bytes;
  reset_next_turn();
  return {};
}

FaultRef Reuse::admit_answer(std::size_t bytes) {
  if (bytes <= kUncountedBytes) return {};
  const Limits& limits = peer_.runtime().limits;
  if (answered_ > allowance(limits)) {
    return make_fault(Code::too_large, "the answers asked for at once exceed ", send_buffer_limit(limits),
                      "; ask for fewer");
  }
  answered_ += bytes;
  if (!peer_.setup().one_shot) reset_next_turn();
  return {};
}

FaultRef Reuse::too_much_passed_on() const {
  return past_allowance(peer_.runtime().limits, "the results that this connection passes on at once",
                        "refer to them less often, or wait for some calls to end");
}

void Reuse::reset_next_turn() {
  if (next_turn_.running()) return;
  next_turn_.start({}, [this] {
    copied_ = 0;
    if (!peer_.setup().one_shot) answered_ = 0;
  });
}

}  // namespace rpcgate::dialect::capnweb
