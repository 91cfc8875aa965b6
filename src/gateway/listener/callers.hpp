#pragma once

#include <list>

#include "gateway/link/connection.hpp"
#include "gateway/listener/session.hpp"

namespace rpcgate::gateway {

/// The callers on lasting connections, whichever listener they came by.
class Callers {
 public:
  struct Arrival {
    std::string name;
    config::Wire wire;
    Rc<Session> session;
    bool skips_stray_output = false;
    bool is_stdio = false;
    /// How long its token has left. The connection closes then.
    std::optional<Duration> expires_in;
    /// Optional. Not called for the connections that close_all() ends.
    Function<void(std::string_view reason)> on_closed;
  };

  explicit Callers(Environment& environment) : environment_(environment) {}
  ~Callers() { close_all("the gateway is shutting down"); }

  Rc<Connection> add(Rc<transport::Channel> channel, Arrival arrival);
  /// A reload may have added or changed `eager` upstreams, so the router meets each caller anew.
  void welcome_to(Router& router) const;
  bool empty() const { return connections_.empty(); }
  bool has_unread_output() const;
  /// Refuses new calls, and closes each connection as soon as it has nothing running. One that is behind with
  /// its reading stays until a later call of this finds that it has caught up.
  void close_idle(std::string_view reason);
  void close_all(std::string_view reason);

 private:
  Environment& environment_;
  std::list<Rc<Connection>> connections_;
};

}  // namespace rpcgate::gateway
