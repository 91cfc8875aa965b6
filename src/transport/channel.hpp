#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>

#include "core/limits.hpp"
#include "core/memory.hpp"
#include "core/rc.hpp"
#include "transport/descriptor_budget.hpp"
#include "transport/http_message.hpp"
#include "transport/tls_options.hpp"

namespace rpcgate::transport {

/// How frames are marked on a byte stream. WebSocket and UDP mark their own.
enum class FramingKind { lines, content_length, length_prefix, json };

struct ChannelOptions {
  Limits limits;
  FramingKind framing = FramingKind::lines;
  /// Frames are not text, so a WebSocket sends them as binary.
  bool binary = false;
  /// Only dial() uses the headers and the TLS options.
  Headers headers;
  TlsOptions tls;
  /// What the descriptors that dial() and spawn() open count as.
  DescriptorUse descriptor_use = DescriptorUse::gateway;
  /// Optional, and only for spawn(). A child that was sent notifications is being signalled before its exit.
  std::function<void()> on_cut_short;
};

enum class CloseCode {
  normal = 1000,
  going_away = 1001,
  protocol_error = 1002,
  policy = 1008,
  failure = 1011,
  restart = 1012
};

/// A lasting connection that carries whole frames both ways.
///
/// The handler is only ever called from the loop, never from inside a member of the channel, and may call
/// any member or drop its owner from there. After close(), abort() or on_close it is not called again.
class Channel : public RefCounted {
 public:
  class Handler {
   public:
    virtual void on_frame(std::string frame) = 0;
    /// A frame past `message_size` was skipped; its first and last few KiB may still tell whose it was.
    /// A caller's WebSocket closes with 1009 instead.
    virtual void on_oversize(std::string_view head, std::string_view tail) = 0;
    /// A read has brought more of a frame, but not its end. `head` is what is kept of its start.
    virtual void on_partial_frame(std::string_view /*head*/) {}
    /// The other side closed its half, and every frame has been delivered. Sending still works.
    virtual void on_input_end() = 0;
    /// The backlog, having passed kCongestedBacklog, is down to half of that.
    virtual void on_drain() = 0;
    /// A caller's socket has brought no frame in its first `idle_timeout`, or its place is needed: close the
    /// channel, unless it has something open.
    virtual void on_silence() {}
    /// Whether the other side waits for the answer to a call, and so has a reason to be silent.
    virtual bool owes_answers() const { return false; }
    /// Whether the other side would lose anything with the channel: a call, a stream, a reference or a child.
    virtual bool has_anything_open() const { return false; }
    /// `reason` completes "connection lost: ...".
    virtual void on_close(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  static constexpr std::size_t kCongestedBacklog = 256 * kKiB;

  virtual void start(Handler& handler) = 0;
  /// Queues a frame. All frames of one turn of the loop leave in one system call.
  virtual void send(std::string_view frame) = 0;
  /// The last frame is one that nobody answers. If it never reaches the kernel, EventLoop::on_unsent() tells.
  virtual void mark_notification(std::string_view /*receiver*/) {}
  /// Whether the transport tells frames apart itself, with no framing.
  virtual bool marks_frames() const { return false; }
  /// The largest frame that it can carry. A larger one is dropped.
  virtual std::size_t max_frame() const { return std::numeric_limits<std::size_t>::max(); }
  /// Closes the sending half after the backlog; receiving goes on. A WebSocket sends its close frame, and
  /// UDP ignores this.
  virtual void end_output() {}
  /// Bytes that the kernel has not taken yet.
  virtual std::size_t backlog() const = 0;
  /// How many bytes the other side has taken in all, as far as can be known.
  virtual std::uint64_t bytes_taken() const { return 0; }
  /// What its buffers count against. Null if it has none of its own.
  virtual Rc<MemoryHolder> memory() const { return nullptr; }
  /// From now on its backlog counts against `payer`, or against memory() again if that is null.
  virtual void charge_output_to(const Rc<MemoryHolder>& /*payer*/) {}
  /// While paused, no frames are delivered and little is read; a reset connection is still noticed.
  virtual void set_paused(bool paused) = 0;
  /// Sends the backlog, then closes. The channel sees to that by itself, within a few seconds.
  /// After CloseCode::failure the other side of a byte stream sees no clean end: TCP is reset, and a pipe or
  /// Unix socket ends inside a frame.
  virtual void close(CloseCode code, std::string_view reason) = 0;
  /// Drops the backlog and resets the connection, so that the other side sees a failure.
  virtual void abort() = 0;
};

}  // namespace rpcgate::transport
