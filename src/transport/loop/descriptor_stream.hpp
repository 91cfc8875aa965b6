#pragma once

#include <cstdint>
#include <string>

#include "core/quota.hpp"
#include "transport/byte_stream.hpp"
#include "transport/descriptor.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/loop/send_queue.hpp"

namespace rpcgate::transport {

/// A byte stream on a non-blocking socket, or on one end of a pipe.
class DescriptorStream final : public ByteStream {
 public:
  enum class Kind { tcp, unix_socket, pipe_reader, pipe_writer };

  DescriptorStream(Reactor& reactor, Descriptor descriptor, Kind kind);

  void set_handler(Handler* handler) override;
  void pause() override { paused_ = true; }
  void resume() override;
  void write(std::string_view data) override;
  void write_owned(std::string data) override;
  std::size_t backlog() const override { return output_.size(); }
  void end_output() override;
  bool reset_on_close() override { return resets_ = kind_ == Kind::tcp; }
  void close(Duration patience) override;
  void abort() override;

  /// Counts as one of `quota` until it is closed. False if that would pass `limit`.
  bool count_in(Quota& quota, std::size_t limit);

  /// Has TCP probe a silent peer, so that one that has vanished is noticed within about `limit`.
  void probe_when_idle(Duration limit);

  /// Takes what the kernel holds now for the last input, then reports the end, even if it did so before.
  void end_input();

  /// Gives the handler what has come and the end of input, sends what the kernel takes, and closes at once.
  void cut_short();

  bool is_closed() const { return phase_ == Phase::closed; }
  /// Whether the socket is open with nothing to read, even if the loop has not heard the news yet.
  bool is_quiet() const;
  /// How much the kernel has taken in all.
  std::uint64_t bytes_sent() const { return bytes_sent_; }
  /// Whether the other side has acknowledged anything past the first `count` bytes.
  bool was_received_after(std::uint64_t count) const;
  /// After a failure: whether it is certain that the other side read nothing past the first `count` bytes.
  bool read_nothing_after(std::uint64_t count) const;

 private:
  enum class Phase { open, flushing, lingering, closed };

  bool is_socket() const { return kind_ == Kind::tcp || kind_ == Kind::unix_socket; }
  bool takes_output() const { return phase_ == Phase::open && error_ == 0 && !output_ended_; }
  bool wants_input() const;
  void update_watch();
  void on_events(std::uint32_t events);
  /// Runs what calls the handler. An exception from there fails this stream alone.
  template <class Work>
  void guard(const Work& work);

  void read();
  std::size_t unread_bytes() const;
  void read_remainder();
  void offer(std::string_view fresh);
  void schedule_report();
  void report();

  void schedule_flush();
  void flush();
  ssize_t send(std::span<iovec> pieces) const;

  void fail(int error);
  void close_output();
  void linger();
  void reset_once_received();
  void finish();

  Reactor& reactor_;
  Descriptor descriptor_;
  Quota::Ticket ticket_;
  Kind kind_;
  Phase phase_ = Phase::open;
  Handler* handler_ = nullptr;
  Watch watch_;

  std::string held_;  ///< From `held_start_` on: input that the handler has not taken.
  std::size_t held_start_ = 0;
  SendQueue output_;
  std::uint64_t bytes_sent_ = 0;

  Timer close_timer_;
  Duration close_patience_{};
  TimePoint linger_end_;

  int error_ = 0;
  bool paused_ = false;
  bool input_ended_ = false;
  bool output_ended_ = false;
  bool resets_ = false;
  bool end_reported_ = false;
  bool hung_up_ = false;
  bool report_due_ = false;
  bool flush_due_ = false;
  bool output_blocked_ = false;
  bool congested_ = false;
};

}  // namespace rpcgate::transport
