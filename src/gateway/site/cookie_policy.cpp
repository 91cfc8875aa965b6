#include "gateway/site/cookie_policy.hpp"

#include <algorithm>

#include "core/ascii.hpp"
#include "gateway/site/proxies.hpp"
#include "gateway/site/request.hpp"

namespace rpcgate::gateway {
namespace {

bool origin_has_credentials(const config::Listener& listener, const transport::RequestHead& head) {
  if (!listener.credentials) return false;
  // Every sandboxed page has the origin `null`.
  const std::string origin = to_lower(head.header("origin"));
  return origin != "null" && std::ranges::count(listener.origins, origin) != 0;
}

bool comes_from_own_page(const transport::RequestHead& head, bool secure) {
  // A browser sends no Origin with a link, an image or a script, but it does send this.
  const std::string_view site = head.header("sec-fetch-site");
  if (!site.empty() && site != "same-origin" && site != "none") return false;
  if (!head.has_header("origin")) return true;
  // A page without TLS must not act for one with it. The reverse is what a proxy that ends TLS looks like.
  const std::string origin = to_lower(head.header("origin"));
  const std::string host = to_lower(head.header("host"));
  return origin == concat("https://", host) || (!secure && origin == concat("http://", host));
}

}  // namespace

std::optional<AuthCookie> auth_cookie_for(const config::Listener& listener,
                                          const transport::HttpExchange& exchange) {
  if (!listener.auth || !listener.auth->cookie) return std::nullopt;
  const transport::RequestHead& head = exchange.head();
  const bool secure = caller_uses_tls(listener, exchange);
  return AuthCookie{.name = *listener.auth->cookie,
                    .secure = secure,
                    .permitted = comes_from_own_page(head, secure) || origin_has_credentials(listener, head)};
}

std::string cookie_token_of(const config::Listener& listener, const transport::HttpExchange& exchange) {
  const std::optional<AuthCookie> cookie = auth_cookie_for(listener, exchange);
  if (!cookie || !cookie->permitted) return {};
  return std::string(find_cookie(joined_header(exchange.head(), "cookie"), cookie->name));
}

void allow_credentials(const config::Listener& listener, const transport::RequestHead& head,
                       transport::Headers& headers) {
  if (origin_has_credentials(listener, head))
    headers.emplace_back("Access-Control-Allow-Credentials", "true");
}

}  // namespace rpcgate::gateway
