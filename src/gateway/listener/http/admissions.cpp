#include "gateway/listener/http/admissions.hpp"

#include <vector>

namespace rpcgate::gateway {

void Admissions::admit(Callers& callers, Rc<transport::Channel> channel, Callers::Arrival arrival,
                       std::string token) {
  const auto entry = admitted_->insert(admitted_->end(), {std::move(token)});
  entry->is_visitor = arrival.session->principal().kind == Principal::Kind::visitor;
  arrival.on_closed = [list = std::weak_ptr(admitted_), entry](std::string_view /*reason*/) {
    if (const auto admitted = list.lock()) admitted->erase(entry);
  };
  entry->connection = callers.add(std::move(channel), std::move(arrival));
}

void Admissions::review(Authenticator& authenticator) {
  std::vector<Rc<Connection>> revoked;
  for (const Admitted& each : *admitted_) {
    if (!each.is_visitor && attempt([&] { return authenticator.check(each.token).claims; }).fault)
      revoked.push_back(each.connection);
  }
  for (const Rc<Connection>& connection : revoked)
    connection->close(transport::CloseCode::policy, "the token is no longer accepted");
}

void Admissions::close_visitors() {
  std::vector<Rc<Connection>> visitors;
  for (const Admitted& each : *admitted_) {
    if (each.is_visitor) visitors.push_back(each.connection);
  }
  for (const Rc<Connection>& connection : visitors)
    connection->close(transport::CloseCode::policy, "a reload has changed who may connect without a token");
}

}  // namespace rpcgate::gateway
