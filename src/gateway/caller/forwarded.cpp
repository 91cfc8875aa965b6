#include "gateway/caller/forwarded.hpp"

#include <algorithm>

#include "core/ascii.hpp"

namespace rpcgate::gateway {

Forwarded::Forwarded(Caller& caller, const std::vector<std::string>& names)
    : headers_(caller.headers(names)) {
  if (caller.http() && std::ranges::count(names, "cookie") != 0) cookie_taker_ = Rc(&caller);
}

void Forwarded::add_to(transport::Headers& headers) const {
  for (const auto& header : headers_) {
    const auto has_its_name = [&](const auto& other) {
      return equals_ignoring_case(other.first, header.first);
    };
    if (std::ranges::none_of(headers, has_its_name)) headers.push_back(header);
  }
}

void Forwarded::return_cookie(std::string_view cookie) const {
  if (cookie_taker_ && cookie_taker_->http())
    cookie_taker_->http()->add_response_header("Set-Cookie", cookie);
}

}  // namespace rpcgate::gateway
