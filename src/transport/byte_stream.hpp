#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/limits.hpp"
#include "core/memory.hpp"
#include "core/rc.hpp"
#include "core/timer.hpp"

namespace rpcgate::transport {

/// How long a closed channel waits for a reader that takes nothing.
inline constexpr Duration kClosePatience = std::chrono::seconds(3);
/// A message gets `request_timeout` anew for each such amount: a slow upload goes on, a trickle does not.
inline constexpr std::size_t kRequestStride = 64 * kKiB;
/// The first capacity of a buffer that seldom outgrows it. With its overhead it stays below 1 KiB, from where
/// glibc's malloc takes a slow path.
inline constexpr std::size_t kSmallBuffer = 992;
/// Why a connection fails when its handler throws.
inline constexpr std::string_view kInternalFailure = "an internal error ended the connection";

/// Buffered bytes both ways: what HTTP, WebSocket and framed channels stand on.
///
/// The handler is only ever called from the loop, and may call any member or drop the stream from there.
/// An owner that is also the handler must close, abort or detach before it goes.
class ByteStream : public RefCounted {
 public:
  class Handler {
   public:
    /// Returns how much it took. The rest is offered again with the next input, or after resume().
    virtual std::size_t on_data(std::string_view data) = 0;
    /// The other side closed its half, and all input has been offered.
    virtual void on_input_end() = 0;
    /// The backlog, having passed Channel::kCongestedBacklog, is down to half of that.
    virtual void on_drain() {}
    /// Nothing more can be sent or received. Unless paused, what had arrived has been offered.
    virtual void on_failure(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  /// Events wait while there is no handler.
  virtual void set_handler(Handler* handler) = 0;
  virtual void pause() = 0;
  /// Also offers anew, before the turn ends, what the handler left.
  virtual void resume() = 0;

  /// What is written in one turn leaves together at its end.
  virtual void write(std::string_view data) = 0;
  /// Like write(), but a large piece is not copied.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): overrides keep it.
  virtual void write_owned(std::string data) { write(data); }
  /// As Channel::mark_notification(). A layer above this stream has yet to write `held_above` bytes of it.
  virtual void mark_notification(std::string_view /*receiver*/, std::size_t /*held_above*/) {}
  virtual std::size_t backlog() const = 0;
  /// How many bytes the other side has taken in all, as far as can be known. It may cost a system call.
  virtual std::uint64_t bytes_taken() const { return 0; }
  /// What its buffers count against, and those of whatever stands on it. Null if they are not counted.
  virtual Rc<MemoryHolder> memory() const { return nullptr; }
  /// From now on its backlog counts against `payer`, or against memory() again if that is null.
  virtual void charge_output_to(const Rc<MemoryHolder>& /*payer*/) {}

  /// Closes the sending half after the backlog. What is written later is dropped.
  virtual void end_output() = 0;
  /// Makes close() end in a reset. False if this kind of stream has none.
  virtual bool reset_on_close() { return false; }
  /// Sends the backlog and closes, by itself. Gives up when the reader takes nothing for `patience`.
  virtual void close(Duration patience) = 0;
  /// Drops the backlog and resets the connection.
  virtual void abort() = 0;
};

}  // namespace rpcgate::transport
