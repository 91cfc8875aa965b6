#include "transport/net/resolver.hpp"

#include <arpa/inet.h>
#include <netdb.h>
#include <resolv.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <thread>

#include "core/text.hpp"
#include "transport/descriptor.hpp"
#include "transport/loop/reactor.hpp"

namespace rpcgate::transport {
namespace {

Resolution look_up(const std::string& host, int flags) {
  const addrinfo hints{.ai_flags = flags, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int status = getaddrinfo(host.c_str(), nullptr, &hints, &first); status != 0) {
    const std::string cause = status == EAI_SYSTEM ? error_text(errno) : gai_strerror(status);
    return {.error = concat("cannot resolve ", host, ": ", cause)};
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> list(first, freeaddrinfo);

  Resolution resolution;
  for (const addrinfo* entry = first; entry; entry = entry->ai_next) {
    Address address{.size = entry->ai_addrlen};
    std::memcpy(address.data(), entry->ai_addr, address.size);
    const auto is_same = [&](const Address& seen) {
      return std::memcmp(seen.data(), address.data(), seen.size) == 0;
    };
    if (std::ranges::none_of(resolution.addresses, is_same)) resolution.addresses.push_back(address);
  }
  return resolution;
}

/// The hosts file knows a name only without its final dot. The dot rules out the search domains, so this
/// thread's resolver does without them meanwhile.
Resolution look_up_without_dot(const std::string& host) {
  if (res_init() != 0) return {};
  const auto options = _res.options;
  _res.options &= ~static_cast<decltype(_res.options)>(RES_DNSRCH | RES_DEFNAMES);
  Resolution resolution = look_up(host.substr(0, host.size() - 1), 0);
  _res.options = options;
  return resolution;
}

/// The lookups that one loop has under way.
struct Lookups {
  void finish(const std::string& host, const Resolution& resolution) {
    const auto finished = waiting.extract(host);
    for (const ResolveHandler& handler : finished.mapped()) handler(resolution);
  }

  std::map<std::string, std::vector<ResolveHandler>> waiting;
};

}  // namespace

// Both families keep the port in the same place.
static_assert(offsetof(sockaddr_in, sin_port) == offsetof(sockaddr_in6, sin6_port));

std::uint16_t Address::port() const { return ntohs(reinterpret_cast<const sockaddr_in&>(storage).sin_port); }

void Address::set_port(std::uint16_t port) { reinterpret_cast<sockaddr_in&>(storage).sin_port = htons(port); }

std::string Address::text() const {
  if (family() == AF_UNIX) return "unix";
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (family() == AF_INET) {
    inet_ntop(AF_INET, &reinterpret_cast<const sockaddr_in&>(storage).sin_addr, text.data(), text.size());
  } else if (const in6_addr& v6 = reinterpret_cast<const sockaddr_in6&>(storage).sin6_addr;
             IN6_IS_ADDR_V4MAPPED(&v6)) {
    inet_ntop(AF_INET, &v6.s6_addr[sizeof(in6_addr) - sizeof(in_addr)], text.data(), text.size());
  } else {
    inet_ntop(AF_INET6, &v6, text.data(), text.size());
  }
  return text.data();
}

std::string Address::text_with_port() const {
  std::string host = text();
  if (family() == AF_UNIX) return host;
  return host.find(':') == std::string::npos ? concat(host, ':', port()) : concat('[', host, "]:", port());
}

Resolution resolve_now(const std::string& host) {
  Resolution resolution = look_up(host, 0);
  if (resolution.error.empty() || !host.ends_with('.')) return resolution;
  Resolution listed = look_up_without_dot(host);
  return listed.addresses.empty() ? std::move(resolution) : std::move(listed);
}

Resolution resolve_file(const std::string& path) {
  Address address{.size = sizeof(sockaddr_un)};
  auto& file = reinterpret_cast<sockaddr_un&>(address.storage);
  if (path.size() >= sizeof(file.sun_path)) {
    return {.error =
                concat("the path of a Unix socket may have at most ", sizeof(file.sun_path) - 1, " bytes")};
  }
  file.sun_family = AF_UNIX;
  path.copy(file.sun_path, path.size());
  return {.addresses = {address}};
}

void resolve(Reactor& reactor, const std::string& host, ResolveHandler handler) {
  if (const Resolution literal = look_up(host, AI_NUMERICHOST); literal.error.empty())
    return handler(literal);

  auto& lookups = reactor.service<Lookups>();
  std::vector<ResolveHandler>& waiting = lookups.waiting[host];
  waiting.push_back(std::move(handler));
  if (waiting.size() > 1) return;
  try {
    // The thread is detached, since a lookup cannot be interrupted and must not hold up an exit. Should it
    // outlive the loop, its task is never run.
    std::thread([&lookups, host, mailbox = reactor.mailbox()] {
      mailbox->put([&lookups, host, resolution = resolve_now(host)] { lookups.finish(host, resolution); });
    }).detach();
  } catch (const std::system_error& error) {
    lookups.finish(host, {.error = concat("cannot start a thread to resolve ", host, ": ", error.what())});
  }
}

}  // namespace rpcgate::transport
