#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/function.hpp"
#include "transport/channel.hpp"
#include "transport/loop/event_loop.hpp"

namespace rpcgate::transport {

struct Command {
  std::vector<std::string> argv;  ///< argv[0] is looked up in the child's PATH, or relative to `cwd`.
  std::string cwd;                ///< Empty for the gateway's own.
  std::map<std::string, std::string> env;  ///< Added to the gateway's environment.
  /// If set, the child inherits only these variables of the gateway's, with PATH, HOME and the locale.
  std::optional<std::vector<std::string>> inherited;

  bool operator==(const Command&) const = default;
};

struct Child {
  Rc<Channel> channel;
  int pid = 0;
};

/// Starts a program in a process group of its own, with a channel on its stdin and stdout.
///
/// The channel closes when the child exits or stops reading its stdin, after all that it wrote has been
/// delivered; the reason gives the exit status where there is one. However the channel ends, the whole group
/// is stopped: stdin is closed, then come SIGTERM and SIGKILL, and the child is reaped. Only its exit tells
/// that it has handled its notifications, so one that was sent any gets `drain_timeout` before SIGTERM.
///
/// `on_stderr` gets lines cut to a few KiB, until the group is gone: that may be after the channel has ended.
///
/// Throws std::runtime_error, with the cause, if the program cannot be started.
Child spawn(EventLoop& loop, const Command& command, const ChannelOptions& options,
            Function<void(std::string_view line)> on_stderr);

/// The longest that any stopping child of the loop may yet take before it is signalled.
Duration longest_child_grace(EventLoop& loop);
/// Takes from the loop's stopping children the extra time that their notifications gave them.
void hurry_children(EventLoop& loop);

/// The memory that a process and its descendants have in RAM, in bytes. A worker is often behind a wrapper.
std::size_t resident_size(int pid);

}  // namespace rpcgate::transport
