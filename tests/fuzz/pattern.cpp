#include "schema/pattern.hpp"

#include <optional>
#include <stdexcept>

#include "fuzz/targets.hpp"

namespace rpcgate::fuzz {

void fuzz_pattern(std::string_view input) {
  constexpr std::size_t kAllowed = 100'000;
  std::optional<schema::Pattern> pattern;
  try {
    pattern.emplace(take_line(input));
  } catch (const std::invalid_argument&) {
    return;
  }
  std::size_t steps = kAllowed;
  pattern->search(input, steps);
  require(steps <= kAllowed, "a search takes no more steps than it is given");
}

}  // namespace rpcgate::fuzz
