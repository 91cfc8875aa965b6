#pragma once

#include "gateway/routing/route_table.hpp"

namespace rpcgate::gateway {

/// A get of `admin` can return a reference, on which `users` is the method `admin.users` under another
/// address. This wraps each reference in the result of such a get, so that a call on it passes the steps of
/// the route that leads to the same name, as the caller who fetched it. A member with no route stays
/// callable.
///
/// The request's path is the upstream's. `origin` is the route by which the first reference on this path was
/// fetched, under the name `fetched_as`.
void route_references(Request& get, const Route& origin, const std::string& fetched_as);

}  // namespace rpcgate::gateway
