#pragma once

#include <cstddef>
#include <optional>

#include "transport/channel.hpp"
#include "transport/loop/watch.hpp"

namespace rpcgate::transport {

enum class StreamKind { tcp, unix_socket, pipe_reader, pipe_writer };

/// The state machine of a DescriptorStream. It does no I/O: the stream tells it what happened, and does what
/// it answers.
///
///     open ─ close() ─> flushing ─ all sent ─> lingering or resetting ─> closed
///     open ─ error ───> failed ─── close() ─> closed
class StreamState {
 public:
  enum class Phase {
    open,
    failed,     ///< No more I/O is possible, but the owner may still have input to take.
    flushing,   ///< The owner has closed the stream, and the backlog is being sent.
    lingering,  ///< Our half is closed, and input is dropped until the other side closes too.
    resetting,  ///< A reset will follow once the other side has acknowledged everything.
    closed
  };
  enum class AfterFlush { nothing, report_drain, close_output, await_reader, linger, reset, finish };
  enum class Report { nothing, input_end, failure };

  explicit StreamState(StreamKind kind)
      : kind_(kind), input_(kind == StreamKind::pipe_writer ? Input::none : Input::open) {}

  StreamKind kind() const { return kind_; }
  Phase phase() const { return phase_; }
  bool is_socket() const { return kind_ == StreamKind::tcp || kind_ == StreamKind::unix_socket; }
  /// Whether the owner has neither closed nor aborted the stream.
  bool is_owned() const { return phase_ == Phase::open || phase_ == Phase::failed; }
  bool does_io() const { return phase_ != Phase::failed && phase_ != Phase::closed; }
  bool is_paused() const { return paused_; }
  bool is_input_open() const { return input_ == Input::open; }
  bool is_blocked() const { return flush_ == Flush::blocked; }
  bool takes_output() const { return phase_ == Phase::open && output_ != Output::ended; }
  /// A closing stream reads whatever comes, so that closing the socket does not reset it.
  bool wants_input(bool has_handler) const {
    return is_input_open() && (!is_owned() || (has_handler && !paused_ && !throttled_));
  }

  /// Empty if the descriptor has nothing more to tell.
  std::optional<Interest> interest(bool has_handler) const {
    const Interest interest{.read = wants_input(has_handler), .write = is_blocked()};
    const bool may_break = kind_ != StreamKind::pipe_reader && !hung_up_;
    return does_io() && (may_break || interest != Interest()) ? std::optional(interest) : std::nullopt;
  }

  void pause() { paused_ = true; }
  void resume() { paused_ = hung_up_ = false; }
  /// Unlike a pause, this holds back only the reads from the kernel, and is not the handler's to undo.
  void throttle() { throttled_ = true; }
  void unthrottle() { throttled_ = hung_up_ = false; }
  /// The end is reported once for each call.
  void end_input() { input_ = Input::ended; }
  void end_output() { output_ = Output::ended; }
  void fail() { phase_ = Phase::failed; }
  void finish() { phase_ = Phase::closed; }

  /// Returns whether the hang-up is a failure. Unlike TCP, a Unix socket tells a close from a half-close
  /// without a write.
  bool hang_up() {
    hung_up_ = true;
    return kind_ == StreamKind::unix_socket && input_ == Input::end_reported && output_ != Output::ended;
  }

  /// What to tell the handler, which has been offered all input.
  Report take_report() {
    if (phase_ == Phase::failed) return Report::failure;
    if (input_ != Input::ended || paused_) return Report::nothing;
    input_ = Input::end_reported;
    return Report::input_end;
  }

  /// Returns whether a flush has to be scheduled.
  bool request_flush(std::size_t backlog) {
    if (backlog > Channel::kCongestedBacklog && output_ == Output::open) output_ = Output::congested;
    if (flush_ != Flush::idle) return false;
    flush_ = Flush::scheduled;
    return true;
  }

  /// `backlog` is what the kernel did not take.
  AfterFlush flushed(std::size_t backlog) {
    flush_ = backlog > 0 ? Flush::blocked : Flush::idle;
    if (phase_ == Phase::flushing) return backlog > 0 ? AfterFlush::await_reader : leave_flushing();
    if (phase_ != Phase::open) return AfterFlush::nothing;
    if (output_ == Output::ended && backlog == 0)
      return is_socket() ? AfterFlush::close_output : AfterFlush::finish;
    if (output_ != Output::congested || backlog > Channel::kCongestedBacklog / 2) return AfterFlush::nothing;
    output_ = Output::open;
    return AfterFlush::report_drain;
  }

  /// Returns false if this kind of stream has no reset.
  bool reset_on_close() {
    if (kind_ == StreamKind::tcp) closing_ = Closing::reset;
    return closing_ == Closing::reset;
  }

  /// Returns false if nothing can be sent, so that the stream is to finish at once.
  bool close() {
    if (phase_ == Phase::failed || kind_ == StreamKind::pipe_reader) return false;
    phase_ = Phase::flushing;
    return true;
  }

 private:
  enum class Input { none, open, ended, end_reported };
  enum class Output { open, congested, ended };
  enum class Flush { idle, scheduled, blocked };
  enum class Closing { orderly, reset };

  AfterFlush leave_flushing() {
    if (closing_ == Closing::reset) {
      phase_ = Phase::resetting;
      return AfterFlush::reset;
    }
    if (!is_socket() || !is_input_open()) return AfterFlush::finish;
    phase_ = Phase::lingering;
    return AfterFlush::linger;
  }

  StreamKind kind_;
  Phase phase_ = Phase::open;
  Input input_;
  Output output_ = Output::open;
  Flush flush_ = Flush::idle;
  Closing closing_ = Closing::orderly;
  bool paused_ = false;
  bool throttled_ = false;
  bool hung_up_ = false;  ///< The hang-up would be reported in every turn, so it is no longer watched for.
};

}  // namespace rpcgate::transport
