#pragma once

#include <memory>
#include <vector>

#include "gateway/upstream/instance.hpp"

namespace rpcgate::gateway {

/// A call that waits for the rest of its caller's batch, to share a POST with them.
struct BatchedCall {
  Call call;
  Rc<Promise> result;
  Instance::Delivery delivery;

  /// A POST has one set of headers, so calls that would differ in them never share one.
  bool can_join(const BatchedCall& first) const {
    const Rc<Forwarded>& own = delivery.forwarded;
    const Rc<Forwarded>& other = first.delivery.forwarded;
    return delivery.batch == first.delivery.batch && (own && other ? own->same_as(*other) : !own && !other);
  }
};

/// Resolves once each of the calls has ended, in whatever way. There must be at least one.
inline Rc<Promise> when_all_ended(const std::vector<BatchedCall>& calls) {
  Rc<Promise> all = make_promise(calls.front().result->runtime());
  const auto left = std::make_shared<std::size_t>(calls.size());
  for (const BatchedCall& each : calls) {
    each.result->then([all, left](const Outcome&) {
      if (--*left == 0) all->resolve({});
    });
  }
  return all;
}

/// Takes the `on_sent` of each call, and gives one task that runs them all.
inline Task take_on_sent(std::vector<BatchedCall>& calls) {
  auto tasks = std::make_shared<std::vector<Task>>();
  for (BatchedCall& each : calls) {
    if (each.delivery.on_sent) tasks->push_back(std::move(each.delivery.on_sent));
  }
  return [tasks] {
    for (const Task& task : *tasks) task();
  };
}

}  // namespace rpcgate::gateway
