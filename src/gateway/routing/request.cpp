#include "gateway/routing/request.hpp"

namespace rpcgate::gateway {

Rc<Promise> Request::filter_result(Function<Value(const Value&)> filter) {
  return filter_outcome([filter = std::move(filter)](const Outcome& outcome) {
    return outcome.fault ? outcome : attempt([&] { return filter(outcome.value); });
  });
}

Rc<Promise> Request::filter_outcome(Function<Outcome(const Outcome&)> filter) {
  Rc<Promise> filtered = std::exchange(result, make_promise(result->runtime()));
  // A fault from outside, such as a cancellation, has to reach the destination.
  filtered->then([raw = result](const Outcome& outcome) { raw->settle(outcome); });
  result->then([filtered, &raw = *result, filter = std::move(filter)](const Outcome& outcome) {
    if (filtered->settled()) return;
    filtered->inherit_timeout(raw);
    filtered->settle(filter(outcome));
  });
  return filtered;
}

}  // namespace rpcgate::gateway
