#include "transport/http_server.hpp"

#include "transport/acceptor.hpp"
#include "transport/http_connection.hpp"

namespace rpcgate::transport {

struct HttpServer::State {
  State(EventLoop& loop, const Url& url, const Limits& limits, Handler handler)
      : site(make_rc<HttpSite>(loop, limits, std::move(handler))),
        acceptor(loop.reactor(), url, [this](Rc<ByteStream> stream, const Address& remote) {
          const auto connection = make_rc<HttpConnection>(site, std::move(stream), remote.text());
          site->connections.emplace(connection.get(), connection);
        }) {}

  Rc<HttpSite> site;
  Acceptor acceptor;
};

HttpServer::HttpServer(EventLoop& loop, const Url& url, const Limits& limits, Handler handler)
    : state_(std::make_unique<State>(loop, url, limits, std::move(handler))) {}

HttpServer::~HttpServer() {
  const auto& connections = state_->site->connections;
  while (!connections.empty()) Rc(connections.begin()->second)->shut_down();
}

std::uint16_t HttpServer::port() const { return state_->acceptor.port(); }

void HttpServer::stop_keep_alive() { state_->site->keep_alive = false; }

}  // namespace rpcgate::transport
