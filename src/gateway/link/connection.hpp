#pragma once

#include <memory>
#include <string>

#include "codec/codec.hpp"
#include "config/config.hpp"
#include "dialect/peer.hpp"
#include "gateway/environment.hpp"
#include "gateway/link/backpressure.hpp"
#include "gateway/link/batch.hpp"
#include "transport/channel.hpp"

namespace rpcgate::transport {
struct Frame;
}

namespace rpcgate::gateway {

class OutputSifter;

/// A lasting channel and the peer that speaks on it, to a caller or to an upstream.
/// Its owner must close() or abandon() it, unless it has been told of its end. Once closed it lives until the
/// end of the turn, so the owner may drop it at once.
class Connection final : public RefCounted, private dialect::Link, private transport::Channel::Handler {
 public:
  struct Setup {
    std::string name;  ///< For the log and for faults: "upstream books".
    config::Wire wire;
    dialect::Role role = dialect::Role::caller;
    bool skips_stray_output = false;
    /// An upstream that serves one caller, so that slowing it holds up nobody else.
    bool per_client = false;
    /// The caller on the gateway's own stdio, whose input waits while its output does.
    bool is_stdio = false;
    Rc<Target> root;
    /// For calls on the other side's references.
    std::optional<Duration> timeout;
    /// Optional. Whether the owner keeps something for the other side, which silence must not end.
    Function<bool()> keeps_state;
    /// Called once, before what was pending fails.
    Function<void(std::string_view reason)> on_closed;
  };

  Connection(Environment& environment, Rc<transport::Channel> channel, Setup setup);
  ~Connection() override;

  dialect::Peer& peer() const { return *peer_; }
  /// Calls an upstream. If that is behind with its reading, the call waits its turn.
  void call(Call call, const Rc<Promise>& result) { backpressure_.call(std::move(call), result); }
  /// The same, but the calls that have one `batch` number in this turn leave as one message.
  void call_in_batch(Call call, const Rc<Promise>& result, std::uint64_t batch);
  /// The upstream has left more than `send_buffer` unread, and has read nothing for its whole timeout.
  bool stalled() const { return backpressure_.stalled(); }
  /// Whether one of its frames is being handled.
  bool is_being_read() const { return environment_.reading == this; }
  /// Bytes that wait for the other side to read them.
  std::size_t backlog() const { return channel_ ? channel_->backlog() : 0; }
  /// Pauses nest: reading goes on once each has been matched by a call with `false`.
  void set_paused(bool paused) override;

  void close(transport::CloseCode code, std::string_view reason);
  void close_when_idle(transport::CloseCode code, std::string reason);
  /// Like close_when_idle(), but does nothing at a time when the other side has much left to read.
  void close_when_read(transport::CloseCode code, std::string reason);
  void close_after(Duration delay, transport::CloseCode code, std::string reason);
  /// Closes it without telling the owner.
  void abandon(std::string_view reason);

 private:
  friend class Backpressure;

  struct Gathering {
    std::uint64_t batch = 0;
    OutgoingBatch requests;
    std::size_t notifications = 0;
    bool takes_more = false;
  };

  struct PendingClose {
    transport::CloseCode code;
    std::string reason;
    bool awaits_reader = false;
  };

  void send(const Value& message) override;
  void mark_notification() override;
  void disconnect(const FaultRef& cause) override;
  void reset(const FaultRef& cause) override;
  void end_session(const FaultRef& cause) override;
  void retire() override;
  void end_output() override;
  bool backed_up() const override;
  bool congested() const override;
  std::string_view name() const override { return name_; }
  void on_idle() override;
  void on_waiting_calls_changed() override { wait_for_room(); }
  void on_skipped(const Value& message, std::string_view why) override;
  void on_unclaimed_reply(std::string_view id, const FaultRef& fault, bool expected) override;

  void on_frame(std::string frame) override;
  void on_oversize(std::string_view head, std::string_view tail) override;
  void on_partial_frame(std::string_view head) override;
  void on_input_end() override;
  void on_drain() override;
  void on_silence() override;
  bool owes_answers() const override { return peer_->owes_answers(); }
  bool has_anything_open() const override;
  void on_close(std::string_view reason) override;

  /// False if the message has to leave by itself.
  bool gather(const Value& message);
  void send_gathered();
  void receive(const codec::Decoded& decoded);
  /// Looks for messages in a worker's frame that is not JSON.
  void sift(const codec::Decoded& decoded);
  void on_sifted(transport::Frame piece, std::size_t label_size);
  bool is_caller() const { return peer_->setup().role == dialect::Role::caller; }
  std::uint64_t bytes_taken() const { return channel_ ? channel_->bytes_taken() : 0; }
  /// The connection whose frame is causing output on this one, if it may be made to wait; or null.
  Connection* sender_to_slow() const;
  /// Stops reading a caller while enough of its calls wait their turn, or while its stdout is behind.
  void wait_for_room();
  /// UDP drops what is not read.
  bool can_be_paused() const;
  void drop_slow_caller();
  void evict();
  FaultRef lost(std::string_view reason) const;

  Environment& environment_;
  Rc<transport::Channel> channel_;  ///< Null once closed.
  std::string name_;
  const codec::Codec& codec_;
  Function<bool()> keeps_state_;
  Function<void(std::string_view)> on_closed_;
  std::optional<PendingClose> when_idle_;
  std::unique_ptr<Gathering> gathering_;  ///< Null unless a batch is being put together.
  Timer lifetime_;
  unsigned pauses_ = 0;
  Backpressure backpressure_;
  bool per_client_;
  bool is_stdio_;
  bool awaits_room_ = false;
  bool appends_newline_;
  bool reads_lines_;
  /// It is made on first use, since most workers print nothing but messages.
  std::unique_ptr<OutputSifter> sifter_;
  MemoryWatcher evictor_;
  Rc<dialect::Peer> peer_;
};

}  // namespace rpcgate::gateway
