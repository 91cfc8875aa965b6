// Frames on TCP and Unix sockets.

#include "transport/framing/framed_channel.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/net/acceptor.hpp"
#include "transport/net/connect.hpp"
#include "transport/transports.hpp"

namespace rpcgate::transport {
namespace {

class SocketServer final : public ChannelServer {
 public:
  SocketServer(EventLoop& loop, const Options& options, Handler& handler)
      : options_(options.channel),
        acceptor_(loop.reactor(), options.listen, [this, &loop, &handler](const Acceptor::Arrival& arrival) {
          arrival.socket->probe_when_idle(options_.limits.idle_timeout);
          handler.on_channel(
              make_framed_channel(loop.timers(), arrival.stream, options_, {.is_socket_caller = true}),
              arrival.remote, arrival.refusal);
        }) {}

  void reconfigure(const Options& options) override {
    options_ = options.channel;
    acceptor_.reconfigure(options.listen);
  }

 private:
  ChannelOptions options_;
  Acceptor acceptor_;
};

}  // namespace

OperationHandle dial_socket(EventLoop& loop, const Url& url, const ChannelOptions& options,
                            DialHandler handler) {
  return connect_stream(
      loop.reactor(), url, options.limits, options.tls, options.descriptor_use,
      [&loop, options, handler = std::move(handler)](Connected connected, std::string_view error) {
        if (!connected.stream) return handler(nullptr, error);
        connected.socket->probe_when_idle(options.limits.idle_timeout);
        handler(make_framed_channel(loop.timers(), std::move(connected.stream), options), "");
      });
}

std::unique_ptr<ChannelServer> serve_socket(EventLoop& loop, const ChannelServer::Options& options,
                                            ChannelServer::Handler& handler) {
  return std::make_unique<SocketServer>(loop, options, handler);
}

}  // namespace rpcgate::transport
