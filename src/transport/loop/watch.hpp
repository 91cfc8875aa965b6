#pragma once

#include "core/function.hpp"
#include "core/rc.hpp"

namespace rpcgate::transport {

class Reactor;

/// What a watch waits for. With neither, it waits for an error or a hang-up alone.
struct Interest {
  bool read = false;
  bool write = false;

  bool operator==(const Interest&) const = default;
};

/// Reports that a descriptor is ready, once a turn for as long as it stays so. The descriptor must stay open
/// while it is watched, and is made non-blocking.
///
/// The owner does the reading itself, so an idle connection holds no buffer.
class Watch {
 public:
  enum class Event {
    readable,  ///< Also on an error or a hang-up, which the read then reports. The read may find nothing.
    writable,  ///< Also on an error or a hang-up, which the write then reports.
    hung_up,
    failed
  };

  /// `on_event` may destroy the watch, as its last act.
  Watch(Reactor& reactor, Function<void(Event)> on_event);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  void set(int descriptor, Interest interest);
  /// No event is reported after this, even one that Asio has already queued.
  void clear();

 private:
  class Registration;

  Reactor& reactor_;
  Function<void(Event)> on_event_;
  Rc<Registration> registration_;
};

/// Asks the kernel whether both halves of `descriptor` are closed.
bool is_hung_up(int descriptor);

}  // namespace rpcgate::transport
