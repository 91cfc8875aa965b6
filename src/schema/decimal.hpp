#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace rpcgate::schema {

/// A JSON number, exactly: 0.3 is a multiple of 0.1, 1.0 is an integer, and 1e400 is less than 1e401.
class Decimal {
 public:
  /// The most significant digits that a divisor may have.
  static constexpr std::size_t kDivisorDigits = 18;

  explicit Decimal(std::string_view json);

  int sign() const { return digits_.empty() ? 0 : negative_ ? -1 : 1; }
  bool is_integer() const { return exponent_ >= 0; }
  std::size_t significant_digits() const { return digits_.size(); }
  /// `divisor` is not zero.
  bool is_multiple_of(const Decimal& divisor) const;
  /// The same text for equal numbers.
  std::string canonical() const;

  std::strong_ordering operator<=>(const Decimal& other) const;

 private:
  // The number is digits_ * 10^exponent_, with no zero at either end of digits_.
  std::string digits_;
  std::int64_t exponent_ = 0;
  bool negative_ = false;
};

}  // namespace rpcgate::schema
