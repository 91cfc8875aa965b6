#pragma once

#include "core/promise.hpp"

namespace rpcgate::dialect {

/// A `$/cancelRequest` of LSP or a `notifications/cancelled` of MCP. It ends its call as a fault from
/// outside, and travels in that fault to the peer that sent the call on, which alone knows the id that the
/// call has there.
class Cancellation final : public RefCounted {
 public:
  static constexpr std::string_view kLspMethod = "$/cancelRequest";
  static constexpr std::string_view kMcpMethod = "notifications/cancelled";

  static bool is_one(const Call& call) {
    return call.path.size() == 1 && (call.path[0] == kLspMethod || call.path[0] == kMcpMethod);
  }
  /// Null unless this is how a cancelled call ended.
  static Cancellation* in(const Outcome& outcome) {
    return outcome.fault ? static_cast<Cancellation*>(outcome.fault->cancellation.get()) : nullptr;
  }
  /// What a cancelled call is answered with, where the gateway has to answer it.
  static Fault fault();
  static Fault names_no_call();

  /// `call` must be one.
  Cancellation(Runtime& runtime, const Call& call);

  /// Whether it names the call that its sender gave this id.
  bool names(const Value& id) const;
  void end(Promise& result);

  std::string_view method() const { return is_lsp_ ? kLspMethod : kMcpMethod; }
  /// Its params for a callee that knows the call as `id`.
  Value params_for(Value id) const;
  /// LSP wants an answer even to a cancelled call, and MCP wants none.
  bool wants_answer() const { return is_lsp_; }

  /// What the callee answers after all. It fails with Code::cancelled if no answer is to be had.
  const Rc<Promise>& late_answer() const { return late_answer_; }
  /// The callee has been told, and has this long to answer.
  void await_late_answer(Duration patience);

 private:
  bool is_lsp_;
  Value id_;
  /// Only `reason` and `_meta` are passed on, since a cancellation passes no route that would check the rest.
  Value reason_;
  Value meta_;
  Rc<Promise> late_answer_;
  bool awaited_ = false;
};

}  // namespace rpcgate::dialect
