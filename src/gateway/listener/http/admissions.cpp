#include "gateway/listener/http/admissions.hpp"

#include <vector>

namespace rpcgate::gateway {

void Admissions::admit(Callers& callers, Rc<transport::Channel> channel, Callers::Arrival arrival,
                       std::string token) {
  const auto entry = admitted_->insert(admitted_->end(), {std::move(token)});
  arrival.on_closed = [list = std::weak_ptr(admitted_), entry](std::string_view /*reason*/) {
    if (const auto admitted = list.lock()) admitted->erase(entry);
  };
  entry->connection = callers.add(std::move(channel), std::move(arrival));
}

void Admissions::review(Authenticator& authenticator) {
  std::vector<Rc<Connection>> revoked;
  for (const Admitted& each : *admitted_) {
    if (attempt([&] { return authenticator.check(each.token).claims; }).fault)
      revoked.push_back(each.connection);
  }
  for (const Rc<Connection>& connection : revoked)
    connection->close(transport::CloseCode::policy, "the token is no longer accepted");
}

}  // namespace rpcgate::gateway
