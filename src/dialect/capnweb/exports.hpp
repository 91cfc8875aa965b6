#pragma once

#include <unordered_map>

#include "dialect/capnweb/callback_watch.hpp"
#include "dialect/capnweb/pipes.hpp"
#include "dialect/loan.hpp"
#include "dialect/outgoing_message.hpp"

namespace rpcgate::dialect::capnweb {

/// What an id stands for in an expression: a value, and the target that calls on it go to.
struct Operand {
  explicit Operand(Value held, Rc<Target> target = nullptr)
      : value(std::move(held)), callee(std::move(target)) {}

  /// Puts data behind a promise, so that whatever is built from it is held to the size and depth limits.
  void make_nameable(Runtime& runtime);
  /// The value must be a target or a pending result, which make_nameable() ensures.
  Rc<Target> target() const;

  Value value;
  /// If this is set, calls go to it rather than to the value.
  Rc<Target> callee;
};

/// The export table: results and pipes under the other side's ids, and our stubs under negative ones.
class Exports {
 public:
  struct Entry {
    Entry(PeerCore& peer, Operand held);

    Operand operand;
    ReferencePermit permit;
    std::optional<Hold> hold;
    Loan loan;
    Rc<Pipe> pipe;
    /// The size of a result that has arrived.
    std::size_t bytes = 0;
    bool pulled = false;
  };

  explicit Exports(PeerCore& peer) : peer_(peer), callbacks_(peer) {}

  /// Each takes the other side's next id.
  std::int64_t add_result(const Operand& result, const Value& expression);
  void add_pipe(Rc<Pipe> pipe, Value readable);
  /// Uses up an id for a `stream` message, whose result cannot be named.
  std::int64_t skip_id() { return ++last_result_; }
  std::int64_t next_id() const { return last_result_ + 1; }
  /// Exports the target under a new id each time, so that no id needs a count.
  std::int64_t add(const Rc<Target>& target, OutgoingMessage& outgoing);

  /// Null if there is none.
  Entry* find(std::int64_t id);
  /// Refuses an id that the other side cannot have, as a protocol error.
  Operand operand(std::int64_t id);
  void release(std::int64_t id, std::int64_t count);
  /// Drops one of our stubs, and tells the other side why.
  void revoke(std::int64_t id, const FaultRef& cause);
  /// Tells the other side that the entry is of no more use. It answers with a release.
  void report_broken(std::int64_t id, const FaultRef& cause);
  void clear();

  CallbackWatch& callbacks() { return callbacks_; }
  std::size_t size() const { return entries_.size(); }
  /// Accounts for results that are kept in memory. False if they now take more than is allowed.
  bool charge(std::size_t bytes);
  void refund(std::size_t bytes) { bytes_ -= bytes; }
  Fault too_much_held() const;

 private:
  /// A result that nobody has pulled may be in use as a stub, whose holder must hear when it breaks.
  void watch_unpulled(std::int64_t id, Entry& entry, const Rc<Target>& target);
  void erase(std::int64_t id);

  PeerCore& peer_;
  CallbackWatch callbacks_;
  std::unordered_map<std::int64_t, Entry> entries_;
  std::int64_t last_result_ = 0;
  std::int64_t last_stub_ = 0;
  /// The capnweb package releases a result that is reported as broken, but may go on naming it.
  std::int64_t last_broken_result_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace rpcgate::dialect::capnweb
