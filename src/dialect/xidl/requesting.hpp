#pragma once

#include "dialect/xidl/conversation.hpp"

namespace rpcgate::dialect::xidl {

/// A conversation that the gateway opened: its output is an argument, and its input the result.
class Requesting final : public Conversation {
 public:
  /// A stream among the params is sent as items, and the rest as the opening. May throw a Refusal.
  static void open(XidlPeer& peer, Terms terms, const Value& params, const Rc<Promise>& result);
  using Conversation::Conversation;

  void on_item(const Value& item) override;

 private:
  void report_failure(const FaultRef& fault) override;
  void on_input_ended(const FaultRef& fault) override;
  void on_input_dropped() override;
  void on_output_ended(const FaultRef& fault) override;

  void on_opening_answered(const Outcome& reply);
  void finish_with(Value result);

  Rc<Promise> opening_;
  /// A client stream's result, until its end confirms it.
  Value sole_item_;
  bool uploads_ = false;
};

}  // namespace rpcgate::dialect::xidl
