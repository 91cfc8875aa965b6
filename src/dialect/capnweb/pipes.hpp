#pragma once

#include "core/queue.hpp"
#include "dialect/outgoing_message.hpp"

/// ReadableStreams. The producer makes a pipe at the consumer and writes to it; the answer to each write is
/// the backpressure, and a rejected write the cancellation.
namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// A pipe that the other side writes to.
class Pipe final : public Inflow {
 public:
  Pipe(CapnWebPeer& peer, std::int64_t id);

  /// `write`, `close` or `abort`. They take effect in order, even if an argument is still pending.
  void call(const std::string& method, const Value& argument, const Value& expression,
            const Rc<Promise>& result);
  void on_released();
  /// A Blob keeps a copy of every write, so none of its writes may refer to a result.
  void forbid_results();

 private:
  void apply(const std::string& method, const Value& argument, const Value& expression,
             const Rc<Promise>& result);
  void on_demand() override;
  void send_cancel(const FaultRef& reason) override;
  void on_over() override;

  CapnWebPeer& owner_;
  std::int64_t id_;
  Queue<Rc<Promise>> unanswered_;
  /// Settles when the last call that had to wait has been applied.
  Rc<Promise> backlog_;
  FaultRef cancelled_;
  bool carries_results_ = false;
  bool forbids_results_ = false;
};

/// A pipe of the other side that we write to.
class PipeWriter final : public Outflow {
 public:
  PipeWriter(CapnWebPeer& peer, std::int64_t id, Rc<Stream> stream);

  /// The answer to a message of `bytes`; `fault` is null unless it was rejected.
  void on_answer(std::size_t bytes, const FaultRef& fault);

 private:
  bool has_credit() const override;
  bool caught_up() const override { return unanswered_ == 0; }
  void on_item(Value item) override;
  void on_end(FaultRef fault) override;
  void on_cut_off(FaultRef fault) override;
  void on_over() override;

  void call(const std::string& method, Value arguments);
  void send_abort(const FaultRef& fault);

  CapnWebPeer& owner_;
  std::int64_t id_;
  std::size_t unanswered_ = 0;
  std::size_t unanswered_bytes_ = 0;
  /// This fault is held back until the items before it are taken, since an abort would discard them.
  FaultRef failure_;
  bool closing_ = false;
};

/// Opens a pipe at the other side, and gives the `readable` expression for it.
Value send_through_pipe(CapnWebPeer& peer, Rc<Stream> stream, OutgoingMessage& outgoing);

}  // namespace rpcgate::dialect::capnweb
