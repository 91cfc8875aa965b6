#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/function.hpp"
#include "transport/loop/mailbox.hpp"

namespace rpcgate::transport {

struct Address {
  sockaddr_storage storage{};
  socklen_t size = sizeof(storage);

  sockaddr* data() { return reinterpret_cast<sockaddr*>(&storage); }
  const sockaddr* data() const { return reinterpret_cast<const sockaddr*>(&storage); }
  int family() const { return storage.ss_family; }
  std::uint16_t port() const;
  void set_port(std::uint16_t port);
  /// Without the port; "unix" for a Unix socket.
  std::string text() const;
};

struct Resolution {
  std::vector<Address> addresses;  ///< Their ports are 0.
  std::string error;               ///< The cause, if there are none.
};

/// Blocks until the system's resolver has answered.
Resolution resolve_now(const std::string& host);

/// The address of a Unix socket.
Resolution resolve_file(const std::string& path);

/// Looks up names off the loop. Those who ask for the same name meanwhile share the lookup.
class Resolver {
 public:
  using Handler = Function<void(const Resolution&)>;

  explicit Resolver(std::shared_ptr<Mailbox> mailbox) : mailbox_(std::move(mailbox)) {}

  /// If `host` is an address already, `handler` is called before this returns.
  void resolve(const std::string& host, Handler handler);

 private:
  void finish(const std::string& host, const Resolution& resolution);

  std::shared_ptr<Mailbox> mailbox_;
  std::map<std::string, std::vector<Handler>> waiting_;
};

}  // namespace rpcgate::transport
