#pragma once

#include <list>
#include <memory>
#include <string>

#include "gateway/caller/authenticator.hpp"
#include "gateway/listener/callers.hpp"

namespace rpcgate::gateway {

/// The WebSockets that a listener has let in and their tokens, so that a reload can take a token back.
class Admissions {
 public:
  void admit(Callers& callers, Rc<transport::Channel> channel, Callers::Arrival arrival, std::string token);
  /// Closes the connections that `authenticator` would not let in.
  void review(Authenticator& authenticator);
  /// Closes the connections that were let in without a token for the sake of public routes.
  void close_visitors();

 private:
  struct Admitted {
    std::string token;
    Rc<Connection> connection;
    bool is_visitor = false;
  };

  /// It is shared because a connection may close after its listener has gone.
  std::shared_ptr<std::list<Admitted>> admitted_ = std::make_shared<std::list<Admitted>>();
};

}  // namespace rpcgate::gateway
