#pragma once

#include <sys/types.h>

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "transport/descriptor.hpp"
#include "transport/listen.hpp"
#include "transport/net/resolver.hpp"

namespace rpcgate::transport {

/// The bound sockets behind a listener's URL: one for each address of its host. Any thread may use it.
///
/// Loops share these very sockets. SO_REUSEPORT would let a second gateway bind the port unnoticed, and
/// spreads few connections unevenly.
class Port {
 public:
  /// Takes a connection on the thread that accepted it.
  using Taker = Function<void(Descriptor socket, const Address& remote)>;

  /// Throws std::runtime_error with the cause.
  explicit Port(Url url);
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  ~Port();

  /// If the URL asked for port 0, this has the port that the kernel chose.
  const Url& url() const { return url_; }
  const std::vector<Descriptor>& sockets() const { return sockets_; }

  /// Connections go to those who have joined, in turn. Returns whether this one is the first.
  bool join(const Taker& taker);
  void leave(const Taker& taker);
  /// Gives `socket` to the next taker. If that is `self`, returns false and leaves the socket with the
  /// caller.
  bool hand_on(const Taker& self, Descriptor& socket, const Address& remote);

  /// Refuses connections from now on, and frees the address.
  void close();

 private:
  void bind_host();
  /// Returns errno, or 0.
  int bind_address(Address address, bool is_only_address);
  void bind_file();
  void remove_stale_file(const Address& address) const;
  void remove_own_file();
  [[noreturn]] void fail(std::string_view cause) const;

  Url url_;
  std::vector<Descriptor> sockets_;

  std::mutex mutex_;
  std::optional<ino_t> own_file_;
  std::vector<const Taker*> takers_;
  std::size_t turn_ = 0;
};

}  // namespace rpcgate::transport
