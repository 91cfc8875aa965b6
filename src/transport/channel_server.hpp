#pragma once

#include <memory>
#include <string>

#include "core/function.hpp"
#include "transport/channel.hpp"
#include "transport/listen.hpp"

namespace rpcgate::transport {

class EventLoop;

/// Makes a channel of each caller on a port that does not speak HTTP. Destroying it lets no more in.
class ChannelServer {
 public:
  class Handler {
   public:
    /// Unless `refusal` is empty, it says why the channel must be closed unserved.
    virtual void on_channel(Rc<Channel> channel, const std::string& remote, std::string_view refusal) = 0;
    /// The only caller that there can be has left, and has been sent everything.
    virtual void on_finished() = 0;
    /// That caller's output could not be written, although its reader has not left. on_finished() follows.
    virtual void on_output_failed(std::string_view /*cause*/) {}

   protected:
    ~Handler() = default;
  };

  struct Options {
    ListenOptions listen;
    ChannelOptions channel;
  };

  virtual ~ChannelServer() = default;
  /// Holds for the channels to come. The port must be the same.
  virtual void reconfigure(const Options& options) = 0;
};

/// Whether several loops may each serve this scheme's port; if not, only one may.
bool is_shared_by_loops(Scheme scheme);

std::unique_ptr<ChannelServer> serve_channels(EventLoop& loop, const ChannelServer::Options& options,
                                              ChannelServer::Handler& handler);

}  // namespace rpcgate::transport
