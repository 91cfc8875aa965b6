#include "schema/decimal.hpp"

#include <algorithm>

#include "core/text.hpp"

namespace rpcgate::schema {
namespace {

/// Saturates far beyond any number of digits that a message can hold.
std::int64_t read_exponent(std::string_view text) {
  constexpr std::int64_t kLargest = 100'000'000'000'000'000;
  std::int64_t size = 0;
  for (const char letter : text) {
    if (letter >= '0') size = std::min(size * 10 + (letter - '0'), kLargest);
  }
  return text.starts_with('-') ? -size : size;
}

}  // namespace

Decimal::Decimal(std::string_view json) : negative_(json.starts_with('-')) {
  bool in_fraction = false;
  for (std::size_t at = negative_ ? 1 : 0; at < json.size(); ++at) {
    if (json[at] == 'e' || json[at] == 'E') {
      exponent_ += read_exponent(json.substr(at + 1));
      break;
    }
    if (json[at] == '.') {
      in_fraction = true;
      continue;
    }
    if (in_fraction) --exponent_;
    if (json[at] != '0' || !digits_.empty()) digits_ += json[at];
  }
  for (; digits_.ends_with('0'); ++exponent_) digits_.pop_back();
  if (digits_.empty()) exponent_ = 0;
}

bool Decimal::is_multiple_of(const Decimal& divisor) const {
  if (digits_.empty()) return true;
  // digits_ does not end in zero, so it has no power of ten to spare.
  if (exponent_ < divisor.exponent_) return false;
  const std::uint64_t modulus = std::stoull(divisor.digits_);
  std::uint64_t remainder = 0;
  for (const char digit : digits_)
    remainder = (remainder * 10 + static_cast<unsigned>(digit - '0')) % modulus;
  // Zeros add only factors of 2 and 5, and the modulus has fewer than 64 of either.
  const std::int64_t zeros = std::min<std::int64_t>(exponent_ - divisor.exponent_, 64);
  for (std::int64_t i = 0; i < zeros && remainder != 0; ++i) remainder = remainder * 10 % modulus;
  return remainder == 0;
}

std::string Decimal::canonical() const { return concat(sign() < 0 ? "-0" : "0", digits_, 'e', exponent_); }

std::strong_ordering Decimal::operator<=>(const Decimal& other) const {
  if (sign() != other.sign()) return sign() <=> other.sign();
  std::strong_ordering size = exponent_ + std::ssize(digits_) <=> other.exponent_ + std::ssize(other.digits_);
  if (std::is_eq(size)) size = digits_ <=> other.digits_;
  return sign() < 0 ? 0 <=> size : size;
}

}  // namespace rpcgate::schema
