#include "transport/transports.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "core/text.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/net/port.hpp"

namespace rpcgate::transport {
namespace {

struct Transport {
  Scheme scheme;
  DialFunction* dial;
  /// Null where HttpServer does the serving.
  ServeFunction* serve;
  bool shared_by_loops;
};

constexpr std::array<Transport, 8> kTransports{{
    {Scheme::http, dial_websocket, nullptr, true},
    {Scheme::https, dial_websocket, nullptr, true},
    {Scheme::ws, dial_websocket, nullptr, true},
    {Scheme::wss, dial_websocket, nullptr, true},
    {Scheme::tcp, dial_socket, serve_socket, true},
    {Scheme::unix_socket, dial_socket, serve_socket, true},
    {Scheme::udp, dial_udp, serve_udp, false},
    {Scheme::stdio, nullptr, serve_stdio, false},
}};

const Transport& transport_for(Scheme scheme) {
  return *std::ranges::find(kTransports, scheme, &Transport::scheme);
}

class RefusedDial final : public Operation {
 public:
  RefusedDial(Timers& timers, std::string cause, DialHandler handler) : later_(timers) {
    later_.start(Duration::zero(),
                 [cause = std::move(cause), handler = std::move(handler)] { handler(nullptr, cause); });
  }

 private:
  Timer later_;
};

}  // namespace

OperationHandle dial(EventLoop& loop, const Url& url, const ChannelOptions& options, DialHandler handler) {
  if (DialFunction* start = transport_for(url.scheme).dial)
    return start(loop, url, options, std::move(handler));
  return std::make_unique<RefusedDial>(loop.timers(), concat(url.display(), " can only be listened on"),
                                       std::move(handler));
}

bool is_shared_by_loops(Scheme scheme) { return transport_for(scheme).shared_by_loops; }

std::unique_ptr<ChannelServer> serve_channels(EventLoop& loop, const ChannelServer::Options& options,
                                              ChannelServer::Handler& handler) {
  const Url& url = options.listen.port->url();
  if (ServeFunction* serve = transport_for(url.scheme).serve) return serve(loop, options, handler);
  throw std::invalid_argument(concat(url.display(), " is served over HTTP"));
}

}  // namespace rpcgate::transport
