#include "core/signature.hpp"

#include <array>

namespace rpcgate {
namespace {
constexpr std::array<std::string_view, 4> kOpNames{"call", "get", "set", "new"};
}

std::string_view name_of(Op op) { return kOpNames[static_cast<std::size_t>(op)]; }

std::optional<Op> op_named(std::string_view name) {
  for (std::size_t i = 0; i < kOpNames.size(); ++i) {
    if (kOpNames[i] == name) return static_cast<Op>(i);
  }
  return std::nullopt;
}

}  // namespace rpcgate
