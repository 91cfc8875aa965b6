#include "dialect/options.hpp"

#include <algorithm>

namespace rpcgate::dialect {

bool Options::has(const Choice& choice) const {
  return std::ranges::binary_search(changed_, &choice) != choice.on_by_default;
}

Options& Options::set(const Choice& choice, bool on) {
  std::erase(changed_, &choice);
  if (on != choice.on_by_default) changed_.insert(std::ranges::lower_bound(changed_, &choice), &choice);
  return *this;
}

}  // namespace rpcgate::dialect
