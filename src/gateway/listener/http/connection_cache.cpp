#include "gateway/listener/http/connection_cache.hpp"

#include <openssl/crypto.h>

#include "gateway/site/browser_policy.hpp"
#include "gateway/site/pages.hpp"

namespace rpcgate::gateway {
namespace {

bool has_same_header(const transport::RequestHead& head, std::string_view name,
                     const std::optional<std::string>& kept) {
  if (!kept) return !head.has_header(name);
  return head.header(name) == *kept && (!kept->empty() || head.has_header(name));
}

std::optional<std::string> copy_of_header(const transport::RequestHead& head, std::string_view name) {
  return head.has_header(name) ? std::optional<std::string>(head.header(name)) : std::nullopt;
}

// The kept token may be another user's, so the time taken depends only on the length of the given one.
bool is_same_token(std::string_view given, std::string_view kept) {
  const bool same_size = given.size() == kept.size();
  return CRYPTO_memcmp(given.data(), (same_size ? kept : given).data(), given.size()) == 0 && same_size;
}

}  // namespace

Rc<ConnectionCache> ConnectionCache::of(transport::HttpExchange& exchange, std::size_t config_version) {
  auto* const kept = static_cast<ConnectionCache*>(exchange.connection_state());
  if (kept != nullptr && kept->config_version_ == config_version) return Rc(kept);
  auto fresh = make_rc<ConnectionCache>(config_version);
  exchange.set_connection_state(fresh);
  return fresh;
}

const Endpoint& ConnectionCache::endpoint(const Endpoints& endpoints, std::string_view path) {
  if (path_ != path) {
    endpoint_ = is_probe(path) ? Endpoint{} : endpoints.at(path);
    path_ = path;
  }
  return endpoint_;
}

FaultRef ConnectionCache::check_browser_policy(const config::Listener& listener,
                                               const transport::RequestHead& head) {
  if (allowed_ && has_same_header(head, "host", allowed_->host) &&
      has_same_header(head, "origin", allowed_->origin))
    return {};
  FaultRef refusal = transport::is_loopback(listener.url->host) ? check_host(listener, head) : FaultRef();
  if (!refusal) refusal = check_origin(listener, head);
  if (!refusal) allowed_ = {copy_of_header(head, "host"), copy_of_header(head, "origin")};
  return refusal;
}

const Principal& ConnectionCache::authenticate(Authenticator& authenticator, std::string token) {
  if (!principal_ || !is_same_token(token, token_) || principal_->time_left() == Duration()) {
    principal_ = authenticator.check(token);
    token_ = std::move(token);
  }
  return *principal_;
}

}  // namespace rpcgate::gateway
