#pragma once

#include <string>

#include "api/catalogue.hpp"
#include "api/server.hpp"

/// Methods as API descriptions, in indented JSON. They name no upstream and hold no secret.
namespace rpcgate::api {

/// OpenAPI 3.1: an operation for each method under the xRPC path, and one for each other dialect's path.
std::string describe_openapi(const Listing& methods, const Server& server);

/// OpenRPC 1.3: the methods that have exact names.
std::string describe_openrpc(const Listing& methods, const Server& server);

}  // namespace rpcgate::api
