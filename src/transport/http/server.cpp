#include "transport/http/server.hpp"

#include <algorithm>

#include "transport/http/connection.hpp"
#include "transport/net/acceptor.hpp"

namespace rpcgate::transport {

struct HttpServer::State {
  State(EventLoop& loop, const ListenOptions& options, Handler handler)
      : site(make_rc<HttpSite>(loop, options.limits, std::move(handler))),
        acceptor(loop.reactor(), options, [this](Acceptor::Arrival arrival) {
          const auto connection =
              make_rc<HttpConnection>(site, std::move(arrival.stream), std::move(arrival.remote));
          site->connections.emplace(connection.get(), connection);
          if (!arrival.refusal.empty()) connection->refuse_first_request(std::move(arrival.refusal));
        }) {}

  Rc<HttpSite> site;
  Acceptor acceptor;
};

HttpServer::HttpServer(EventLoop& loop, const ListenOptions& options, Handler handler)
    : state_(std::make_unique<State>(loop, options, std::move(handler))) {}

HttpServer::~HttpServer() {
  const auto& connections = state_->site->connections;
  while (!connections.empty()) Rc(connections.begin()->second)->shut_down();
}

void HttpServer::reconfigure(const ListenOptions& options) {
  state_->site->limits = options.limits;
  state_->acceptor.reconfigure(options);
}

void HttpServer::serve_when_full(Filter filter) { state_->site->is_served_when_full = std::move(filter); }

bool HttpServer::busy() const {
  const HttpSite& site = *state_->site;
  return site.loop.timers().now() < site.busy_until ||
         std::ranges::any_of(site.connections, [](const auto& entry) { return entry.second->busy(); });
}

void HttpServer::stop_keep_alive() { state_->site->keep_alive = false; }

}  // namespace rpcgate::transport
