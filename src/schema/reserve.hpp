#pragma once

#include <cstddef>

#include "core/timer.hpp"

namespace rpcgate::schema {

/// The steps that one caller's checks may take, in one turn of the loop, beyond those that their sizes earn.
/// Without it, each small call of a batch could take as long as a costly pattern is ever allowed to.
class Reserve {
 public:
  static constexpr std::size_t kSteps = 250'000'000;

  explicit Reserve(Timers& timers) : next_turn_(timers) {}

  std::size_t left() const { return left_; }
  void take(std::size_t steps) {
    left_ -= steps;
    if (!next_turn_.running()) next_turn_.start({}, [this] { left_ = kSteps; });
  }

 private:
  Timer next_turn_;
  std::size_t left_ = kSteps;
};

}  // namespace rpcgate::schema
