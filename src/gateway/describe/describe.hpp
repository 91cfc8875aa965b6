#pragma once

#include <string>
#include <string_view>

#include "config/config.hpp"

/// The routes as API descriptions, in indented JSON. They name no upstream and hold no secret.
///
/// `listener` is an HTTP one, and gives the paths and the auth. `origin` is where its callers reach it, as in
/// `https://api.example`; if it is empty, addresses are relative to where the description was fetched.
namespace rpcgate::gateway {

/// OpenAPI 3.1: an operation for each route under the xRPC path, and one for each other dialect's path.
std::string describe_openapi(const config::Config& config, const config::Listener& listener,
                             std::string_view origin = {});

/// OpenRPC 1.3: a method for each route with an exact name.
std::string describe_openrpc(const config::Config& config, const config::Listener& listener,
                             std::string_view origin = {});

}  // namespace rpcgate::gateway
