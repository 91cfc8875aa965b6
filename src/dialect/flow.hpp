#pragma once

#include <list>
#include <optional>
#include <string>

#include "core/stream.hpp"
#include "dialect/peer_core.hpp"

/// The two ends of a stream on a connection. Each goes by a key in its peer's registry while frames can name
/// it. One that leaves the registry lives until the end of the turn, but stops counting as a reference as
/// soon as its stream is over.
namespace rpcgate::dialect {

/// A stream that the other side produces.
class Inflow : public Source {
 public:
  Inflow(PeerCore& peer, std::string key);
  ~Inflow() override;

  /// Enters the registry, and gives the stream. Refuses a key that is in use.
  Value open_stream();
  /// The producer has ended the stream.
  void end(FaultRef fault = {});

 protected:
  PeerCore& peer() const { return *peer_; }

 private:
  friend class Registry;

  /// Tells the producer to stop; `reason` may be null.
  virtual void send_cancel(const FaultRef& reason) = 0;
  /// No more items will be taken, whoever decided that.
  virtual void on_over() {}
  void on_cancel(const FaultRef& reason) final;
  void on_detached() final { permit_.reset(); }
  void leave();

  Rc<PeerCore> peer_;
  std::string key_;
  std::optional<ReferencePermit> permit_;
  std::list<Inflow*>::iterator position_;
};

/// A stream that the other side consumes.
class Outflow : public Sink {
 public:
  /// Refuses a stream that has had a reader.
  Outflow(PeerCore& peer, std::string key, Rc<Stream> stream);

  /// Enters the registry.
  void enlist();
  /// The consumer wants no more.
  void drop(const FaultRef& reason = {});
  /// Ends the stream from this side, telling both the producer and the consumer.
  void fail(const FaultRef& fault);
  /// No more credit can come, since the consumer has closed its half of the connection. It may also have
  /// left, which looks the same, so the credit that it gave holds only for a short grace period.
  void wind_down();

 protected:
  PeerCore& peer() const { return *peer_; }
  /// Leaves the registry. The stream must be over.
  void leave();
  /// The stream is over, but the consumer has yet to take note. An upstream may never do so, and its
  /// connection outlives the caller, so it is given `idle_timeout`.
  void await_consumer();

 private:
  friend class Registry;

  virtual bool has_credit() const = 0;
  /// Whether it can go on when the consumer has closed its half of the connection.
  virtual bool outlives_input() const { return false; }
  /// The outflow has left the registry.
  virtual void on_over() {}
  bool ready() const final;
  std::size_t budget() const final;

  Rc<PeerCore> peer_;
  std::string key_;
  std::optional<ReferencePermit> permit_;
  Timer grace_;
  bool listed_ = false;
};

}  // namespace rpcgate::dialect
