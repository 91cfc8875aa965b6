#include "gateway/caller/key_feed.hpp"

#include <doctest/doctest.h>

namespace rpcgate::gateway {

TEST_CASE("a key set lives by its Cache-Control, within bounds") {
  const auto seconds = [](std::string_view header) { return key_set_lifetime(header).count() / 1000; };
  CHECK(seconds("") == 300);
  CHECK(seconds("public, Max-Age=\"120\", must-revalidate") == 120);
  CHECK(seconds("max-age=9000000000000000000") == 3600);
  CHECK(seconds("max-age=0") == 60);
  CHECK(seconds("max-age=-5") == 60);
  CHECK(seconds("no-cache, max-age=600") == 60);
}

TEST_CASE("unknown keys get a burst of fetches, and then one in each interval") {
  using Turn = IssuerKeys::Turn;
  IssuerKeys keys;
  const TimePoint start = TimePoint() + std::chrono::hours(1);
  for (int i = 0; i < IssuerKeys::kBurst; ++i) {
    CHECK(keys.claim_for_unknown_key(start) == Turn::yours);
    CHECK(keys.claim_for_unknown_key(start) == Turn::taken);
    keys.succeed("old", start, false);
  }
  const TimePoint later = start + IssuerKeys::kDemandInterval;
  CHECK(keys.claim_for_unknown_key(later - Duration(1)) == Turn::refused);
  CHECK(keys.claim_for_unknown_key(later) == Turn::yours);
  keys.succeed("rotated", later, true);
  CHECK(keys.claim_for_unknown_key(later) == Turn::yours);
  keys.fail(later);
  CHECK(keys.claim_for_unknown_key(later) == Turn::refused);
  CHECK(*keys.state().document == "rotated");
  CHECK(keys.claim_scheduled(later) == Turn::refused);
  CHECK(keys.claim_scheduled(later + std::chrono::seconds(1)) == Turn::yours);
}

}  // namespace rpcgate::gateway
