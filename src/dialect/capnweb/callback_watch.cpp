#include "dialect/capnweb/callback_watch.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// A foreign fault comes from the callee, which therefore has had the call.
bool means_undelivered(const FaultRef& fault) { return fault && fault->code != Code::foreign; }

}  // namespace

void CallbackWatch::watch(std::int64_t id, const Value& expression, const Rc<Promise>& result) {
  if (peer_.closed() || expression.at(1).as_integer().value_or(0) >= 0 ||
      !expression.at(0).equals("pipeline"))
    return;
  if (result->settled()) {
    const FaultRef& fault = result->outcome().fault;
    if (!means_undelivered(fault)) return;
    // A function that is refused at once is reported even if it is pulled, since senders often just catch
    // that.
    if (!expression.at(2).at(0).defined()) return peer_.report_dropped({}, *fault);
  }
  calls_.try_emplace(id);
  result->then([this, alive = Rc(&peer_), id](const Outcome& outcome) { on_settled(id, outcome.fault); });
}

void CallbackWatch::on_settled(std::int64_t id, const FaultRef& fault) {
  // A pull follows its push in a frame of its own, which may be read later.
  constexpr Duration kGrace{250};
  if (!means_undelivered(fault)) return forget(id);
  const auto call = calls_.find(id);
  if (call == calls_.end()) return;
  call->second = fault;
  if (!grace_.running()) grace_.start(kGrace, [this] { report(); });
}

void CallbackWatch::report() {
  std::erase_if(calls_, [this](const auto& call) {
    if (call.second) peer_.report_dropped({}, *call.second);
    return static_cast<bool>(call.second);
  });
}

void CallbackWatch::on_close() {
  grace_.stop();
  report();
  calls_.clear();
}

}  // namespace rpcgate::dialect::capnweb
