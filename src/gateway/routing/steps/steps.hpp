#pragma once

#include "gateway/routing/route_table.hpp"

/// The rules of a route, one file each. A function here gives an empty step where its rule does not apply, so
/// a route pays only for the steps that it has.
namespace rpcgate::gateway::steps {

/// All three outlive the step.
struct Setup {
  Environment& environment;
  const RouteTable& table;
  const Route& route;
};

/// The route's steps, in the order in which they are declared below.
std::vector<Step> compile(const Setup& setup);

/// Refuses an op that `ops` does not list.
Step ops(const Setup& setup);
/// Moves a member of the result into the auth cookie. It comes before the rate limit, so that a call which is
/// sent again over HTTP counts once.
Step cookie_from(const Setup& setup);
Step rate_limit(const Setup& setup);
/// Keeps a wildcard route from reaching round the more specific routes above it, by a name inside or around
/// theirs.
Step nested_names(const Setup& setup);
Step rewrite(const Setup& setup);
/// Refuses a name such as `pay.apply`, which a JavaScript worker takes as another way to call `pay`.
Step inherited_names(const Setup& setup);
/// Drops the params that only the gateway may fill in.
Step reserved_params(const Setup& setup);
Step schema(const Setup& setup);
/// Words a kkrpc worker's validation issues by the names that the caller gave its params.
Step issue_names(const Setup& setup);
/// Puts the params in the upstream's form.
Step params(const Setup& setup);
/// Holds a call that the upstream takes for a get or set to the rules of that property's route.
Step property_methods(const Setup& setup);
/// Puts the caller's headers that the upstream lists in `meta`.
Step forward_headers(const Setup& setup);
/// Passes on the trace context, and adds `_ctx` and `_req`.
Step context(const Setup& setup);
/// Holds the references that a get returns to the routes of the names that they stand for.
Step references(const Setup& setup);

/// Makes one of these steps for another route, and runs it.
void apply_rule_of(const Route& other, Step (*make)(const Setup&), const Setup& setup, Request& request);

/// Whether the request meets the `access` of a route that it reaches by way of another. No question is put
/// for such a request, so it never meets an `ask`.
bool admits_at_once(const Route& other, const Request& request);
/// Refuses the request unless admits_at_once().
void check_access_of(const Route& other, const Request& request);

/// Whether the route's `params` lists `_ctx` or `_req`, or its upstream has `context: true`.
bool gives_context(const Route& route);

}  // namespace rpcgate::gateway::steps
