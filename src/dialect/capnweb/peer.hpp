#pragma once

#include <unordered_map>
#include <vector>

#include "core/queue.hpp"
#include "dialect/capnweb/exports.hpp"
#include "dialect/capnweb/graph.hpp"
#include "dialect/capnweb/remap.hpp"
#include "dialect/capnweb/stub.hpp"

namespace rpcgate::dialect::capnweb {

/// Cap'n Web: the messages, and the tables that their ids name.
class CapnWebPeer final : public PeerCore {
 public:
  using PeerCore::PeerCore;

  Value write_fault(const Fault& fault) const override;

  /// Calls the import `id`. May throw a Refusal, as may the next three.
  void push(std::int64_t id, Call call, const Rc<Promise>& result);
  /// The expression must hand over no stub or stream.
  void push_expression(Value expression, const Rc<Promise>& result);
  std::int64_t open_pipe();
  /// The answer goes to that pipe's PipeWriter.
  void stream_to_pipe(std::int64_t pipe, const Call& call, std::size_t bytes);
  void release(std::int64_t id, std::int64_t count);
  /// Sends the release at the end of the turn. If the id is introduced again before that, the other side's
  /// count keeps it alive for the new Stub.
  void release_later(std::int64_t id, std::int64_t count);
  /// The promise that the other side exports as `id`.
  Rc<Promise> await_promise(std::int64_t id);

  /// Refuses a call that takes an HTTP batch past `limits.batch`.
  void count_call();
  /// The budget for the maps of a message. Those of an HTTP batch share one.
  Rc<MapBudget> map_budget();

  Exports& exports() { return exports_; }
  Stub::Table& stubs() { return stubs_; }
  Graph& graph() { return graph_; }

 private:
  struct Release {
    std::int64_t id;
    std::int64_t count;
  };
  struct Write {
    std::int64_t pipe;
    std::size_t bytes;
  };

  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  std::optional<std::string> reply_id_in(const Value& outline) const override;
  void send_call(Call call, const Rc<Promise>& result) override { push(0, std::move(call), result); }
  bool arrives_as_proxy(const Target& reference) const override {
    return reference.shape() != Target::Shape::writable;
  }
  bool send_abort(const Fault& cause) override;
  void send_releases() override;
  void require_readable(const Value& message) const override;
  void on_close(const FaultRef& reason) override;
  void on_room_for_call() override { graph_.start_queued(); }
  FaultRef admit_answer(const Outcome& outcome) override;

  /// False if it is no message at all.
  bool dispatch(const std::vector<Value>& parts);
  /// The result of a `push` or `stream`: a promise, failed if the expression was refused.
  Operand evaluate_call(const Value& expression, bool queues);
  /// Another name for a pending result counts as a node until that settles, even if it is released sooner.
  Operand tracked_alias(Operand result);
  Operand failed(const FaultRef& fault);
  void pull(std::int64_t id, SentRequest request);
  void on_pipe();
  void on_pull(std::int64_t id);
  void on_settled(std::int64_t id, const Value& expression, bool rejected);
  void settle_import(std::int64_t id, Outcome outcome);
  /// The other side has rejected a stub or a pipe of its own.
  void on_broken(std::int64_t id, const FaultRef& cause);
  /// Fails the stream of a write that could not be read. False if the write does not tell its stream.
  bool skip_write(const Value& expression, const FaultRef& fault);
  void answer_stream(const Operand& result);
  void send_outcome(std::int64_t id, const Outcome& outcome);
  void abort(const FaultRef& fault);

  Exports exports_{*this};
  Stub::Table stubs_;
  Queue<Release> releases_;
  Graph graph_{*this};
  /// Writes to the other side's pipes that it has yet to answer.
  std::unordered_map<std::int64_t, Write> writes_;
  std::int64_t last_import_ = 0;
  std::size_t pushes_ = 0;
  std::size_t calls_ = 0;
  Rc<MapBudget> batch_budget_;
};

}  // namespace rpcgate::dialect::capnweb
