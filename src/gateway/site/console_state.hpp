#pragma once

#include <string>

#include "gateway/site/pages.hpp"

namespace rpcgate::gateway {

/// The JSON that the console polls; web/console/state.js has its type. No command, header or URL query of the
/// config is in it, since those may hold secrets.
std::string console_state(const Site& site, const api::Listing& methods);
/// The part of that which a reader who is no `admin` gets: how to call its methods, with no counts and no
/// upstreams.
std::string console_routes(const Site& site, const api::Listing& methods);

}  // namespace rpcgate::gateway
