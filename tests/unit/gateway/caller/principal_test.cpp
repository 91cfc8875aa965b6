#include "gateway/caller/access.hpp"
#include "gateway/caller/authenticator.hpp"
#include "gateway/support.hpp"

namespace rpcgate::gateway::test {

TEST_CASE("a listing shows exactly what the principal may call") {
  const api::Catalogue catalogue(
      {{.match = {"open.list"}}, {.match = {"closed"}}, {.match = {"open.", true}}});
  const Principal upstream{.kind = Principal::Kind::upstream, .granted = {{"open.", true}}};
  CHECK(is_granted(upstream, "open.any"));
  CHECK(!is_granted(upstream, "closed"));
  CHECK(listing_for(upstream, catalogue) == api::Listing{&catalogue.methods()[0], &catalogue.methods()[2]});
  CHECK(listing_for({}, catalogue).size() == 3);
}

TEST_CASE("each bearer token is a principal of its own, and no refusal quotes a token") {
  Authenticator authenticator({.bearer = {"first-token", "second-token"}});
  const Principal first = authenticator.check("first-token");
  CHECK(first.kind == Principal::Kind::token);
  CHECK(!contains(first.identity, "first"));
  CHECK(first.identity == authenticator.check("first-token").identity);
  CHECK(first.identity != authenticator.check("second-token").identity);
  CHECK_THROWS_WITH_AS(authenticator.check("first-toke"), "the token is not valid", Refusal);
}

}  // namespace rpcgate::gateway::test
