#pragma once

#include <list>
#include <optional>

#include "core/fault.hpp"
#include "core/function.hpp"
#include "core/path.hpp"
#include "core/signature.hpp"
#include "core/turnstile.hpp"
#include "core/value.hpp"

namespace rpcgate {

class Hold;

struct Call {
  Op op = Op::call;
  Path path;
  /// An array, an object of named params, or undefined for none. A set has its value as the only item.
  Value params;
  /// Nobody waits for the result.
  bool notification = false;
  /// An object that travels beside the params, with `traceparent` for one; or undefined.
  Value meta;
  /// The caller's own request id, for an upstream that may keep it.
  Value id;
  /// Which streams it has. The router fills this in from the route, unless the caller's frames tell.
  std::optional<StreamMode> stream;
  /// Both ends speak one dialect, so the result keeps the wrapping that it has on that wire.
  bool verbatim = false;
  /// It has passed a route's steps, so any `_ctx` in it is the gateway's own.
  bool routed = false;
  /// The worker looks for `_ctx` on the first argument.
  bool context_in_first_argument = false;
  /// What the target's signature_of() has just given for this path, so that it need not look the name up
  /// again.
  const Signature* signature = nullptr;
  /// Set while a call on a pending result has yet to be counted as running.
  Rc<Turnstile> turnstile;
  /// If the params hold references, this stands for the caller that passed them, and breaks when it leaves.
  Rc<Target> lender;
};

/// Anything callable: the router, an upstream, a remote object, a callback, a pending result.
/// Dropping the last handle releases what it stands for.
class Target : public RefCounted {
 public:
  enum class Shape {
    object,    ///< Or of a kind that its dialect does not tell.
    function,  ///< Can only be called itself.
    callback,  ///< A function that never answers.
    writable,  ///< An object with `write`, `close` and `abort`.
  };

  /// Starts a call, which settles `result` now or later. Whoever settles `result` first ends the call, so
  /// a timeout or a cancellation is simply a fault from outside. The params hold nothing pending.
  void invoke(Call call, const Rc<Promise>& result);

  virtual Shape shape() const { return Shape::object; }
  bool is_function() const { return shape() == Shape::function || shape() == Shape::callback; }
  /// The import of `peer` that this stands for, which the other side can be sent as its own; or null.
  virtual const Target* import_of(const RefCounted& /*peer*/) const { return nullptr; }
  /// What is declared about the method at `path`; null if nothing is.
  virtual const Signature* signature_of(const Path& /*path*/) const { return nullptr; }

  /// This was passed to `call`. A writable counts each write that it takes as progress of that call.
  virtual void report_progress_to(const Rc<Promise>& /*call*/) {}
  /// A caller's root is given each fault that is about to be sent to that caller, and says what to send.
  virtual FaultRef disclose(const FaultRef& fault) { return fault; }

  /// Once set, every call fails with this.
  const FaultRef& broken() const { return broken_; }
  void break_with(FaultRef fault);

 private:
  friend class Hold;

  virtual void start(Call call, const Rc<Promise>& result) = 0;
  /// Whether it only keeps calls for a target that is not known yet.
  virtual bool is_placeholder() const { return false; }

  FaultRef broken_;
  std::list<Hold*> holds_;
};

/// A handle whose owner is told when the target breaks. `on_break` may destroy it.
class Hold {
 public:
  Hold(Rc<Target> target, Task on_break);
  Hold(const Hold&) = delete;
  Hold& operator=(const Hold&) = delete;
  ~Hold();

  const Rc<Target>& target() const { return target_; }

 private:
  friend class Target;

  Rc<Target> target_;
  Task on_break_;
  std::list<Hold*>::iterator position_;
};

Rc<Target> broken_target(FaultRef fault);

/// The member of `target` at `path`, as a target of its own.
Rc<Target> member_of(Rc<Target> target, Path path);

}  // namespace rpcgate
