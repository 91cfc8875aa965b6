#include "dialect/jsonrpc/spelling.hpp"

#include <charconv>
#include <cmath>
#include <string>

namespace rpcgate::dialect::jsonrpc {

std::optional<std::int64_t> integer_in_any_spelling(const Value& value) {
  // From here on, a double no longer tells one integer from the next.
  constexpr double kInexact = 0x1p53;
  if (const auto integer = value.as_integer()) return integer;
  if (!value.is(Kind::number) && !value.is(Kind::string)) return std::nullopt;
  const std::string text = value.is(Kind::string) ? value.text() : std::string(value.json());
  const char* end = text.data() + text.size();
  double number = 0;
  const auto parsed = std::from_chars(text.data(), end, number);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  if (std::trunc(number) != number || std::abs(number) >= kInexact) return std::nullopt;
  return static_cast<std::int64_t>(number);
}

}  // namespace rpcgate::dialect::jsonrpc
