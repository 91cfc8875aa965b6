#pragma once

#include <vector>

#include "dialect/flow.hpp"

namespace rpcgate::dialect {

/// What a message hands over besides data: exports and streams. They are taken back unless the message is
/// sent, and again if its call fails, because the other side may never release them.
class OutgoingMessage {
 public:
  explicit OutgoingMessage(Peer& peer) : peer_(peer), references_before_(peer.references()) {}
  OutgoingMessage(const OutgoingMessage&) = delete;
  OutgoingMessage& operator=(const OutgoingMessage&) = delete;
  ~OutgoingMessage();

  /// `take_back` undoes an export.
  void add(Task take_back);
  /// Enlists the stream. A `hot` one starts as soon as the message has been sent.
  void add(const Rc<Outflow>& stream, bool hot = false);

  /// Refuses the message if what it hands over goes past `references_per_connection`.
  void send(const Value& message);
  /// For a message that is sent some other way: the check before, and the commitment after.
  void require_room() const;
  void mark_sent();
  void take_back_on_fault(const Rc<Promise>& result);

 private:
  struct Contents {
    void take_back(const FaultRef& cause) const;

    std::vector<Task> exports;
    std::vector<Rc<Outflow>> streams;
  };

  Peer& peer_;
  std::size_t references_before_;
  Contents contents_;
  std::vector<Rc<Outflow>> hot_;
  bool sent_ = false;
};

}  // namespace rpcgate::dialect
