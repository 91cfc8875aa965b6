#include "gateway/caller/principal.hpp"

#include <algorithm>

namespace rpcgate::gateway {

WallTime wall_time() { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

std::optional<Duration> Principal::time_left() const {
  return expires ? std::optional(std::max(*expires - wall_time(), Duration())) : std::nullopt;
}

bool may_call(const Principal& principal, std::string_view method) {
  return principal.kind != Principal::Kind::upstream ||
         std::ranges::any_of(principal.granted,
                             [&](const api::Pattern& each) { return each.matches(method); });
}

api::Listing listing_for(const Principal& principal, const api::Catalogue& catalogue) {
  api::Listing listing = catalogue.listing();
  std::erase_if(listing, [&](const api::Method* method) { return !may_call(principal, method->match.text); });
  return listing;
}

}  // namespace rpcgate::gateway
