#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>

#include "core/promise.hpp"
#include "dialect/dialect.hpp"
#include "dialect/link.hpp"

namespace rpcgate::dialect {

class Import;
class Registry;

enum class Role { caller, upstream };

struct PeerSetup {
  Runtime& runtime;
  Link& link;
  const Dialect& dialect;
  /// What the other side's calls go to. A caller's root is its own, and breaks when the peer closes.
  Rc<Target> root;
  /// What the other side is.
  Role role = Role::caller;
  Options options;
  std::string_view codec = "json";
  /// For calls on the other side's references; `idle_timeout` if not set.
  std::optional<Duration> timeout;
  /// One request and its response are all that the link carries, so nothing can outlive a call.
  bool one_shot = false;
  /// The other side may print things that are not messages. They are skipped rather than answered.
  bool skips_stray_output = false;
  /// The other side believes that `_ctx` and `_req` come from the gateway.
  bool trusts_context = false;
};

/// One end of a conversation in some dialect: messages in, messages out, no I/O. It owns the id tables of one
/// connection. Callbacks make every side both a caller and a callee, so one class serves both.
///
/// Whoever owns a peer must close() it. That is the one path by which all that is pending fails and all that
/// is held is released.
class Peer : public RefCounted {
 public:
  explicit Peer(PeerSetup setup);
  ~Peer() override;

  // For the owner.

  void receive(const Value& message);
  /// A frame could not be decoded; `outline` is what could be read of it.
  void receive_unreadable(const Value& outline, const FaultRef& fault);
  /// The link is no longer congested.
  void drained();
  /// The other side will send nothing more, but still reads.
  void end_input(const FaultRef& reason);
  /// The link takes nothing more, so calls on pending results must wait for them.
  void end_pipelining();
  void close(const FaultRef& reason);
  /// Makes a one-shot peer as good as new, for another request on its link. False, with nothing changed, if
  /// the last request left anything in it.
  bool recycle();

  /// Calls a method of the other side's root, or of one of its references.
  void call(Call call, const Rc<Promise>& result, Import* reference = nullptr);
  /// False if the call has to go on another connection.
  virtual bool can_take(const Call& /*call*/) const { return true; }
  /// Whether the call would get in the way of others on its connection.
  virtual bool wants_own_link(const Call& /*call*/) const { return false; }
  /// Whether a stream takes over the whole connection, which it ends with a half-close.
  virtual bool streams_take_over_link() const { return false; }
  /// A fault as this dialect writes it, for links that report one outside a message.
  virtual Value write_fault(const Fault& fault) const = 0;

  bool closed() const { return link_ == nullptr; }
  /// Why the other side will send nothing more; null while it may.
  const FaultRef& input_ended() const { return input_ended_; }
  bool owes_answers() const { return pending_answers_ > 0; }
  bool awaits_replies() const { return !requests_.empty(); }
  /// Streams, references, callbacks and graph nodes.
  std::size_t references() const { return references_; }
  /// Nothing is owed, no call that came in is still running, and no stream is open.
  bool idle() const;

  // For the parts of a dialect.

  Runtime& runtime() const { return setup_.runtime; }
  const PeerSetup& setup() const { return setup_; }
  /// Null once closed.
  Link* link() const { return link_; }
  Registry& registry();

  /// Throws a Refusal if the link cannot carry the message. Does nothing once closed.
  void send(const Value& message);
  /// For control messages, which no call can be blamed for: one that is refused is dropped.
  void post(const Value& message);
  /// Tells the link, if the peer has just become idle.
  void report_if_idle();

  /// Keeps the peer from counting as having answered everything.
  class PendingAnswer {
   public:
    explicit PendingAnswer(Peer& peer) : peer_(&peer) { ++peer.pending_answers_; }
    PendingAnswer(PendingAnswer&&) noexcept = default;
    ~PendingAnswer();

    Peer& peer() const { return *peer_; }

   private:
    Rc<Peer> peer_;
  };

  /// Counts toward `references_per_connection` for as long as it lives.
  class ReferencePermit {
   public:
    explicit ReferencePermit(Peer& peer);
    ReferencePermit(ReferencePermit&&) noexcept = default;
    ~ReferencePermit();

   private:
    Rc<Peer> peer_;
    Tally held_;
  };

  std::size_t call_limit() const { return share_of(runtime().limits.calls_per_connection); }
  std::size_t reference_limit() const { return share_of(runtime().limits.references_per_connection); }
  bool has_room_for_call() const { return served_.size() + answers_held() < call_limit(); }
  Fault too_many_references() const;
  /// Refuses if the references, with `reserved` more, have grown since `before` and are past the limit.
  void require_reference_room(std::size_t before, std::size_t reserved = 0) const;
  /// Runs a pass that may take permits, and refuses its value if they go past the limit. Checking afterwards
  /// means that what the other side sent is known, and so is released.
  template <class Pass>
  Value within_reference_limit(const Pass& pass) {
    const std::size_t before = references_;
    Value value = pass();
    require_reference_room(before);
    return value;
  }

  /// Starts a call that the other side asked for, within `calls_per_connection`. Unless it is a
  /// notification, it is cancelled if the peer closes first.
  void serve(Target& target, Call call, const Rc<Promise>& result);
  Rc<Promise> serve(Target& target, Call call);
  /// Counts other work as running until `result` settles, and cancels it if the peer closes first.
  void track(const Rc<Promise>& result);

  /// Has `reply` send the outcome of `result`. If `reply` refuses it, `reply` gets the refusal's fault
  /// instead. Streams that the link cannot carry are collected first.
  void answer(const Rc<Promise>& result, Promise::Waiter reply);

  /// A call that the other side has yet to answer.
  struct Request {
    Rc<Promise> result;
    Path path;
  };

  /// The entry goes when the result settles, however that happens.
  void await_reply(std::string id, Request request);
  std::optional<Request> take_request(const std::string& id);

  /// Refuses a live value, naming it and the dialect; or with its own fault, if it is a broken reference.
  [[noreturn]] void refuse_live(const Value& live, std::string_view advice = {}) const;
  /// Refuses a value that holds anything live.
  void require_plain(const Value& value) const;

 protected:
  std::int64_t next_request_id() { return ++last_request_id_; }
  bool awaits(const std::string& id) const { return requests_.contains(id); }
  /// The request of a one-shot link, whose reply need not name it.
  std::optional<Request> take_only_request();

  /// The fault for a call whose reply could not be decoded.
  static FaultRef unreadable_reply(const FaultRef& cause);
  /// Refuses an op other than a call.
  void require_plain_call(const Call& call) const;

 private:
  struct Served {
    Rc<Promise> result;
    bool notification = false;
    Tally pending;
  };

  virtual void on_message(const Value& message) = 0;
  virtual void on_unreadable(const Value& outline, const FaultRef& fault) = 0;
  /// May throw a Refusal, which fails the call.
  virtual void send_call(Call call, const Rc<Promise>& result) = 0;
  /// A half-close, before the replies and items that can no longer come are failed.
  virtual void on_input_end() {}
  /// The dialect must empty its own tables.
  virtual void on_close(const FaultRef& /*reason*/) {}
  /// Throws a Refusal if the other side's library would not survive the message as a whole.
  virtual void require_readable(const Value& /*message*/) const {}
  /// Whether all that the dialect remembers between messages is tied to a pending answer, a request, a
  /// permit or the registry. Only then can recycle() tell that nothing is left.
  virtual bool is_recyclable() const { return false; }
  /// A call that came in has ended.
  virtual void on_room_for_call() {}
  /// Calls that have ended, and whose answers cannot be sent yet.
  virtual std::size_t answers_held() const { return 0; }
  /// The fault to send in place of this answer, before any work is spent on it; null for none.
  virtual FaultRef admit_answer(const Outcome& /*outcome*/) { return {}; }

  std::size_t share_of(std::size_t limit) const;
  void start_call(Call call, const Rc<Promise>& result, Import* reference);
  void reply_with(const Outcome& outcome, const Promise::Waiter& reply);
  void reply_with_streams(const Promise& result, Promise::Waiter reply);

  PeerSetup setup_;
  Link* link_;
  FaultRef input_ended_;
  std::size_t pending_answers_ = 0;
  std::size_t references_ = 0;
  std::list<Served> served_;
  std::list<Rc<Promise>> tracked_;
  std::int64_t last_request_id_ = 0;
  std::unordered_map<std::string, Request> requests_;
  /// Made on first use: most peers serve one plain call.
  std::unique_ptr<Registry> registry_;
};

template <class Concrete>
Rc<Peer> make_peer(PeerSetup setup) {
  return make_rc<Concrete>(std::move(setup));
}

/// What a worker's own "no such method" becomes.
Fault missing_method(const Path& path);

}  // namespace rpcgate::dialect
