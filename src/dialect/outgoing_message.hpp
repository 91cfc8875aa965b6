#pragma once

#include <vector>

#include "dialect/flow.hpp"

namespace rpcgate::dialect {

/// A message that is being written, and the exports and streams that it hands over. They are taken back
/// unless the message is sent, and again if its call fails, because the other side may never release them.
class OutgoingMessage {
 public:
  /// Undoes an export. It gets the fault of the call, or null if the message was never sent.
  using TakeBack = Function<void(const FaultRef& failure)>;

  explicit OutgoingMessage(PeerCore& peer, Rc<Target> lender = nullptr)
      : peer_(peer), lender_(std::move(lender)), references_before_(peer.budget().held()) {}
  OutgoingMessage(const OutgoingMessage&) = delete;
  OutgoingMessage& operator=(const OutgoingMessage&) = delete;
  ~OutgoingMessage();

  /// See Call::lender.
  const Rc<Target>& lender() const { return lender_; }

  void add(TakeBack take_back);
  /// Enlists the stream. A `hot` one starts as soon as the message has been sent.
  void add(const Rc<Outflow>& stream, bool hot = false);

  /// Refuses the message if what it hands over goes past `references_per_connection`.
  void send(const Value& message);
  /// A dialect that sends the message itself calls require_room() before, and mark_sent() after.
  void require_room() const;
  void mark_sent();
  void take_back_on_fault(const Rc<Promise>& result);

 private:
  struct Contents {
    void take_back(const FaultRef& cause, bool was_sent) const;

    std::vector<TakeBack> exports;
    std::vector<Rc<Outflow>> streams;
  };

  PeerCore& peer_;
  Rc<Target> lender_;
  std::size_t references_before_;
  Contents contents_;
  std::vector<Rc<Outflow>> hot_;
  bool sent_ = false;
};

}  // namespace rpcgate::dialect
