#include "core/target.hpp"

#include "core/path_limit.hpp"
#include "core/promise.hpp"

namespace rpcgate {
namespace {

class BrokenTarget final : public Target {
  void start(Call /*call*/, const Rc<Promise>& result) override { result->fail(broken()); }
};

class MemberTarget final : public Target {
 public:
  MemberTarget(Rc<Target> owner, Path path)
      : owner_(std::move(owner), [this] { break_with(owner_.target()->broken()); }), path_(std::move(path)) {}

  /// A member of a member stays one step from its owner, so that no chain of them takes stack.
  Rc<Target> member(Path path) const {
    if (!prepend_path(path_, path)) return broken_target(path_too_long());
    return make_rc<MemberTarget>(owner_.target(), std::move(path));
  }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    if (!prepend_path(path_, call.path)) return result->fail(path_too_long());
    owner_.target()->invoke(std::move(call), result);
  }

  Hold owner_;
  Path path_;
};

}  // namespace

void Target::invoke(Call call, const Rc<Promise>& result) {
  if (broken_) return result->fail(broken_);
  const Rc<Target> alive(this);
  if (call.turnstile && !is_placeholder()) {
    const Rc<Turnstile> turnstile = std::move(call.turnstile);
    return turnstile->pass(alive, std::move(call), result);
  }
  start(std::move(call), result);
}

void Target::break_with(FaultRef fault) {
  if (broken_) return;
  const Rc<Target> alive(this);
  broken_ = std::move(fault);
  while (!holds_.empty()) {
    const Task on_break = std::move(holds_.front()->on_break_);
    holds_.pop_front();
    on_break();
  }
}

Hold::Hold(Rc<Target> target, Task on_break)
    : target_(std::move(target)),
      on_break_(std::move(on_break)),
      position_(target_->holds_.insert(target_->holds_.end(), this)) {}

Hold::~Hold() {
  if (on_break_) target_->holds_.erase(position_);
}

Rc<Target> broken_target(FaultRef fault) {
  Rc<Target> target = make_rc<BrokenTarget>();
  target->break_with(std::move(fault));
  return target;
}

Rc<Target> member_of(Rc<Target> target, Path path) {
  if (path.empty() || target->broken()) return target;
  if (const auto* member = dynamic_cast<const MemberTarget*>(target.get()))
    return member->member(std::move(path));
  return make_rc<MemberTarget>(std::move(target), std::move(path));
}

}  // namespace rpcgate
