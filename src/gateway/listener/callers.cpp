#include "gateway/listener/callers.hpp"

#include <algorithm>

namespace rpcgate::gateway {

Rc<Connection> Callers::add(Rc<transport::Channel> channel, Arrival arrival) {
  // The connection joins the list only once it is made, since making it may throw.
  std::list<Rc<Connection>> fresh(1);
  const auto entry = fresh.begin();
  auto on_closed = [this, entry, notify = std::move(arrival.on_closed)](std::string_view reason) {
    connections_.erase(entry);
    if (notify) notify(reason);
  };
  const Rc<Session> session = arrival.session;
  *entry =
      make_rc<Connection>(environment_, std::move(channel),
                          Connection::Setup{.name = std::move(arrival.name),
                                            .wire = arrival.wire,
                                            .skips_stray_output = arrival.skips_stray_output,
                                            .is_stdio = arrival.is_stdio,
                                            .root = std::move(arrival.session),
                                            .keeps_state = [session] { return session->has_own_upstream(); },
                                            .on_closed = std::move(on_closed)});
  connections_.splice(connections_.end(), fresh);
  session->open((*entry)->peer());
  if (arrival.expires_in)
    (*entry)->close_after(*arrival.expires_in, transport::CloseCode::policy, "its token has expired");
  return *entry;
}

void Callers::welcome_to(Router& router) const {
  for (const Rc<Connection>& connection : connections_)
    router.welcome(static_cast<Session&>(*connection->peer().setup().root));
}

void Callers::close_idle(std::string_view reason) {
  // A refusal may close its connection, which then leaves the list.
  for (const Rc<Connection>& connection : std::list(connections_)) {
    static_cast<Session&>(*connection->peer().setup().root).turn_away(*connection, reason);
    connection->close_when_read(transport::CloseCode::going_away, std::string(reason));
  }
}

bool Callers::has_unread_output() const {
  return std::ranges::any_of(connections_,
                             [](const Rc<Connection>& connection) { return connection->backlog() > 0; });
}

void Callers::close_all(std::string_view reason) {
  while (!connections_.empty()) {
    const Rc<Connection> connection = std::move(connections_.front());
    connections_.pop_front();
    connection->abandon(reason);
  }
}

}  // namespace rpcgate::gateway
