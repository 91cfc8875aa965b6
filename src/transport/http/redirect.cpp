#include "transport/http/redirect.hpp"

#include "core/text.hpp"
#include "transport/http/refusal.hpp"

namespace rpcgate::transport {
namespace {

std::string redirect_obstacle(unsigned status, const Url& from, const std::optional<Url>& to, unsigned hops,
                              bool is_get) {
  if (!to) return "it is not a usable URL";
  // After any other redirect, a client is to send a GET without the body.
  if (!is_get && status != 307 && status != 308) return "only 307 and 308 are";
  if (from.is_secure() && !to->is_secure()) return "it has no TLS";
  return hops < Redirect::kMostHops ? "" : concat(hops, " redirects came before it");
}

}  // namespace

std::optional<Redirect> redirect_of(const HttpHead& reply, const Url& from, unsigned hops, bool is_get) {
  const auto location = reply.status / 100 == 3 ? reply.field("location") : std::nullopt;
  if (!location) return std::nullopt;
  std::optional<Url> url = resolve_location(from, *location);
  // The query is left out, since it may hold a secret.
  const std::string place = url ? url->display() : std::string(location->substr(0, location->find('?')));
  std::string description = concat("it points to ", readable_excerpt(place));
  if (const std::string obstacle = redirect_obstacle(reply.status, from, url, hops, is_get);
      !obstacle.empty())
    return Redirect{.description = concat(description, ", which is not followed: ", obstacle)};
  url->credentials = url->has_origin_of(from) ? from.credentials : "";
  return Redirect{std::move(url), std::move(description)};
}

TlsOptions without_identity(TlsOptions tls) {
  tls.cert.clear();
  tls.key.clear();
  return tls;
}

}  // namespace rpcgate::transport
