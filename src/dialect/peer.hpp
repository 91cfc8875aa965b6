#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <unordered_map>

#include "core/promise.hpp"
#include "dialect/dialect.hpp"
#include "dialect/link.hpp"

namespace rpcgate::dialect {

enum class Role { caller, upstream };

struct PeerSetup {
  Runtime& runtime;
  Link& link;
  const Dialect& dialect;
  /// What the other side's calls go to.
  Rc<Target> root;
  /// What the other side is.
  Role role = Role::caller;
  /// One request and its response are all that the link carries, so nothing can outlive a call.
  bool one_shot = false;
  /// The other side may print things that are not messages. They are skipped rather than answered.
  bool noisy = false;
  /// The method that the URL names, if it does.
  std::optional<std::string> url_method;
};

/// One end of a conversation in some dialect: messages in, messages out, no I/O. It owns the id tables of one
/// connection. Callbacks make every side both a caller and a callee, so one class serves both.
///
/// Whoever owns a peer must close() it. That is the one path by which all that is pending fails and all that
/// is held is released.
class Peer : public RefCounted {
 public:
  explicit Peer(PeerSetup setup) : setup_(std::move(setup)), link_(&setup_.link) {}

  void receive(const Value& message);
  /// A frame could not be decoded; `outline` is what could be read of it.
  void receive_unreadable(const Value& outline, const FaultRef& fault);
  /// The other side will send nothing more, but still reads.
  void end_input(const FaultRef& reason);
  void close(const FaultRef& reason);

  /// Calls a method of the other side's root.
  void call(Call call, const Rc<Promise>& result);

  bool closed() const { return link_ == nullptr; }
  bool owes_answers() const { return debts_ > 0; }
  /// Nothing is owed, and no call that came in is still running.
  bool idle() const { return debts_ == 0 && served_.empty(); }

  Runtime& runtime() const { return setup_.runtime; }
  const PeerSetup& setup() const { return setup_; }

  /// Throws a Refusal if the link cannot carry the message. Does nothing once closed.
  void send(const Value& message);

  /// Keeps the peer from counting as having answered everything.
  class Debt {
   public:
    explicit Debt(Peer& peer) : peer_(&peer) { ++peer.debts_; }
    Debt(Debt&&) noexcept = default;
    ~Debt();

    Peer& peer() const { return *peer_; }

   private:
    Rc<Peer> peer_;
  };

  /// Starts a call that the other side asked for, within `calls_per_connection`. Unless it is a
  /// notification, it is cancelled if the peer closes first.
  void serve(Target& target, Call call, const Rc<Promise>& result);
  Rc<Promise> serve(Target& target, Call call);

  /// Has `reply` send the outcome of `result`. If `reply` refuses it, `reply` gets the refusal's fault
  /// instead.
  void answer(const Rc<Promise>& result, Promise::Waiter reply);

 protected:
  /// A call that the other side has yet to answer.
  struct Request {
    Rc<Promise> result;
    Path path;
  };

  std::uint64_t next_request_id() { return ++last_request_id_; }
  /// The entry goes when the result settles, however that happens.
  void await_reply(std::uint64_t id, Request request);
  std::optional<Request> take_request(std::uint64_t id);
  /// The request of a one-shot link, whose reply need not name it.
  std::optional<std::uint64_t> only_request() const;

  Link* link() const { return link_; }
  /// The fault for a call whose reply could not be decoded.
  static FaultRef unreadable_reply(const FaultRef& cause);
  /// Refuses an op other than a call.
  void require_plain_call(const Call& call) const;

 private:
  struct Served {
    Rc<Promise> result;
    bool notification;
    Tally pending;
  };

  virtual void on_message(const Value& message) = 0;
  virtual void on_unreadable(const Value& outline, const FaultRef& fault) = 0;
  /// May throw a Refusal, which fails the call.
  virtual void send_call(Call call, const Rc<Promise>& result) = 0;

  void reply_with(const Outcome& outcome, const Promise::Waiter& reply);

  PeerSetup setup_;
  Link* link_;
  FaultRef input_ended_;
  std::size_t debts_ = 0;
  std::list<Served> served_;
  std::uint64_t last_request_id_ = 0;
  std::unordered_map<std::uint64_t, Request> requests_;
};

template <class Concrete>
Rc<Peer> make_peer(PeerSetup setup) {
  return make_rc<Concrete>(std::move(setup));
}

/// What a worker's own "no such method" becomes.
Fault missing_method(const Path& path);

}  // namespace rpcgate::dialect
