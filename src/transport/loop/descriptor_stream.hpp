#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/quota.hpp"
#include "transport/byte_stream.hpp"
#include "transport/descriptor.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/loop/send_queue.hpp"
#include "transport/loop/stream_state.hpp"
#include "transport/loop/unsent_notifications.hpp"
#include "transport/loop/watch.hpp"

namespace rpcgate::transport {

/// A byte stream on a non-blocking socket, or on one end of a pipe. It does the I/O, and StreamState decides
/// what comes next.
class DescriptorStream final : public ByteStream {
 public:
  using Kind = StreamKind;

  DescriptorStream(Reactor& reactor, Descriptor descriptor, Kind kind);

  void set_handler(Handler* handler) override;
  void pause() override { state_.pause(); }
  void resume() override;
  void write(std::string_view data) override;
  void write_owned(std::string data) override;
  void mark_notification(std::string_view receiver, std::size_t held_above) override;
  std::size_t backlog() const override { return output_.size(); }
  std::uint64_t bytes_taken() const override;
  Rc<MemoryHolder> memory() const override { return charge_.holder(); }
  void charge_output_to(const Rc<MemoryHolder>& payer) override;
  void end_output() override;
  bool reset_on_close() override { return state_.reset_on_close(); }
  void close(Duration patience) override;
  void abort() override;

  /// Counts as one of `quota` until it is closed. False if that would pass `limit`.
  bool count_in(Quota& quota, std::size_t limit);

  /// Has TCP probe a silent peer, so that one that has vanished is noticed within about `limit`.
  void probe_when_idle(Duration limit);

  /// Reads what the kernel holds now and no more, then reports the end of input, even if it did so before.
  void end_input();

  /// Gives the handler what has come and the end of input, sends what the kernel takes, and closes at once.
  void cut_short();

  bool is_closed() const { return state_.phase() == Phase::closed; }
  /// Whether the socket is open with nothing to read, even if the loop has not heard the news yet.
  bool is_quiet() const;
  /// How much the kernel has taken in all.
  std::uint64_t bytes_sent() const { return bytes_sent_; }
  /// Whether the other side has acknowledged anything past the first `count` bytes.
  bool was_received_after(std::uint64_t count) const;
  /// After a failure: whether it is certain that the other side read nothing past the first `count` bytes.
  bool read_nothing_after(std::uint64_t count) const;

 private:
  using Phase = StreamState::Phase;

  void update_watch();
  void on_event(Watch::Event event);
  /// Runs work that calls the handler. An exception from there fails this stream alone.
  template <class Work>
  void guard(const Work& work);

  void update_charge() {
    if (!payer_charge_.holder()) return charge_.set(held_.size() + output_.size());
    charge_.set(held_.size());
    payer_charge_.set(output_.size());
  }
  void wait_for_memory();

  void read();
  std::size_t unread_bytes() const;
  void read_remainder();
  void offer(std::string_view fresh);
  void schedule_report();
  void report();

  void schedule_flush();
  void flush();
  ssize_t send(std::span<iovec> pieces) const;

  void discard_output();
  void fail(int error);
  void await_reader();
  void linger();
  void reset_once_received();
  void finish();

  Reactor& reactor_;
  Descriptor descriptor_;
  Quota::Ticket ticket_;
  StreamState state_;
  int error_ = 0;  ///< The errno of a failure.
  bool report_scheduled_ = false;
  Handler* handler_ = nullptr;
  Watch watch_;

  std::string held_;  ///< From `held_start_` on: input that the handler has not taken.
  std::size_t held_start_ = 0;
  SendQueue output_;
  std::uint64_t bytes_sent_ = 0;
  /// It is made on first use, since most streams carry no notification.
  std::unique_ptr<UnsentNotifications> notifications_;
  Charge charge_;
  Charge payer_charge_;  ///< If it has a holder, the output counts here and not in `charge_`.
  /// While the stream is open, this waits for its turn to read. Once it is closing, it waits for eviction.
  std::optional<MemoryWatcher> memory_watcher_;

  Timer close_timer_;
  Duration close_patience_{};
  TimePoint linger_end_;
};

}  // namespace rpcgate::transport
