#pragma once

#include "dialect/xidl/conversation.hpp"

namespace rpcgate::dialect::xidl {

/// A conversation that the other side opened: its input is an argument, and its output the result.
class Serving final : public Conversation {
 public:
  /// `address` is that of the opening request or push.
  static Rc<Serving> open(XidlPeer& peer, Terms terms, jsonrpc::ReturnAddress address);
  Serving(XidlPeer& peer, Terms terms, jsonrpc::ReturnAddress address);

  void opened_by(const Frame& first);
  /// Answers the opening, and sends the call's result when it comes.
  void run(const Rc<Promise>& result);
  /// May throw a Refusal.
  void deliver(const Outcome& outcome);

 private:
  void report_failure(const FaultRef& fault) override;
  void on_input_ended(const FaultRef& fault) override;
  void on_input_dropped() override;
  void on_output_ended(const FaultRef& fault) override;

  void answer_opening();
  void on_answered();
  void finish_if_done();

  /// Where the answer to the opening goes; empty once it has been sent.
  std::optional<jsonrpc::ReturnAddress> opening_;
  /// Frames may be sent, since the answer has left.
  bool answered_ = false;
  bool has_result_ = false;
};

}  // namespace rpcgate::dialect::xidl
