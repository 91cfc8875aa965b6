#pragma once

#include <sys/epoll.h>

#include <array>
#include <cstdint>
#include <span>

#include "core/function.hpp"
#include "transport/descriptor.hpp"

namespace rpcgate::transport {

/// Level-triggered readiness for many descriptors.
///
/// Asio's own sockets need a buffer each while they wait, and spend a failing read or an epoll_ctl on every
/// wait. Here a message costs one read, into a shared buffer, and each descriptor gets one go per turn.
class Poller {
 public:
  Poller();

  /// Calls the watches that have events.
  void dispatch(bool may_sleep);

 private:
  friend class Watch;

  Descriptor epoll_;
  std::array<epoll_event, 256> events_{};
  std::span<epoll_event> undispatched_;
};

/// Interest in one descriptor, which must stay open for as long as it is watched.
class Watch {
 public:
  /// `on_events` may destroy the watch, as its last act.
  Watch(Poller& poller, Function<void(std::uint32_t events)> on_events)
      : poller_(poller), on_events_(std::move(on_events)) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() { clear(); }

  /// Errors and hang-ups are reported whatever `events` holds.
  void set(int descriptor, std::uint32_t events);
  void clear();

 private:
  friend class Poller;

  Poller& poller_;
  Function<void(std::uint32_t)> on_events_;
  int descriptor_ = -1;
  std::uint32_t events_ = 0;
};

}  // namespace rpcgate::transport
