#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>
#include <vector>

#include "core/function.hpp"

namespace rpcgate::transport {

class Reactor;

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
  /// As "10.0.0.7:4000" or "[::1]:4000"; "unix" for a Unix socket.
  std::string text_with_port() const;
};

struct Resolution {
  std::vector<Address> addresses;  ///< Their ports are 0.
  std::string error;               ///< The cause, if there are none.
};

/// Blocks until the system's resolver has answered.
Resolution resolve_now(const std::string& host);

/// The address of a Unix socket.
Resolution resolve_file(const std::string& path);

using ResolveHandler = Function<void(const Resolution&)>;

/// Looks up a name on a thread of its own. Those who ask for the same name meanwhile share the lookup.
/// If `host` is an address already, `handler` is called before this returns.
void resolve(Reactor& reactor, const std::string& host, ResolveHandler handler);

}  // namespace rpcgate::transport
