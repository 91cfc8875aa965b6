#pragma once

#include <string_view>

#include "transport/http_message.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// What every request to `url` says unless it has a header of the same name: Host, User-Agent, Accept, and
/// Authorization if the URL has credentials.
Headers default_headers(const Url& url, std::string_view accept);

}  // namespace rpcgate::transport
