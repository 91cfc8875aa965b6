#include "schema/format.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <boost/url/parse.hpp>
#include <chrono>
#include <string>
#include <utility>

#include "core/text.hpp"
#include "json/base64.hpp"
#include "schema/rules.hpp"

namespace rpcgate::schema {
namespace {

/// In `shape`, 0 stands for any digit.
bool has_shape(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text, shape, [](char letter, char wanted) {
    return wanted == '0' ? letter >= '0' && letter <= '9' : letter == wanted;
  });
}

int two_digits(std::string_view text, std::size_t at) { return (text[at] - '0') * 10 + (text[at + 1] - '0'); }

bool is_date(std::string_view text) {
  if (!has_shape(text, "0000-00-00")) return false;
  const std::chrono::year year(two_digits(text, 0) * 100 + two_digits(text, 2));
  return (year / two_digits(text, 5) / two_digits(text, 8)).ok();
}

/// Takes `hh:mm`.
std::optional<int> minute_of_day(std::string_view text) {
  if (!has_shape(text, "00:00") || two_digits(text, 0) > 23 || two_digits(text, 3) > 59) return std::nullopt;
  return two_digits(text, 0) * 60 + two_digits(text, 3);
}

std::optional<int> zone_offset(std::string_view text) {
  if (text == "Z" || text == "z") return 0;
  if (!text.starts_with('+') && !text.starts_with('-')) return std::nullopt;
  const std::optional<int> minutes = minute_of_day(text.substr(1));
  return minutes && text[0] == '-' ? -*minutes : minutes;
}

bool is_time(std::string_view text) {
  constexpr int kMinutesPerDay = 24 * 60;
  if (!has_shape(text.substr(0, 8), "00:00:00")) return false;
  const std::size_t zone = has_shape(text.substr(8, 2), ".0") ? text.find_first_not_of("0123456789", 9) : 8;
  const std::optional<int> minute = minute_of_day(text.substr(0, 5));
  const std::optional<int> offset = zone_offset(text.substr(std::min(zone, text.size())));
  if (!minute || !offset) return false;
  const bool may_leap = (*minute - *offset + 1) % kMinutesPerDay == 0;
  return two_digits(text, 6) <= (may_leap ? 60 : 59);
}

template <int Family>
bool is_address(std::string_view text) {
  in6_addr address{};
  return text.find('\0') == std::string_view::npos &&
         inet_pton(Family, std::string(text).c_str(), &address) == 1;
}

bool is_any_address(std::string_view text) {
  // Python allows a zone after an IPv6 address.
  return is_address<AF_INET>(text) || is_address<AF_INET6>(text.substr(0, text.find('%')));
}

bool is_uri(std::string_view text) { return boost::urls::parse_uri(text).has_value(); }
bool is_uri_reference(std::string_view text) { return boost::urls::parse_uri_reference(text).has_value(); }
bool is_base64(std::string_view text) {
  return text.size() % 4 == 0 && json::decode_base64(text).has_value();
}

constexpr std::array<std::pair<std::string_view, bool (*)(std::string_view)>, 10> kParsedFormats{{
    {"date", is_date},
    {"time", is_time},
    {"date-time", is_date_time},
    {"ipv4", is_address<AF_INET>},
    {"ipv6", is_address<AF_INET6>},
    {"ip", is_any_address},
    {"ipvanyaddress", is_any_address},
    {"uri", is_uri},
    {"uri-reference", is_uri_reference},
    {"byte", is_base64},
}};

struct IntegerFormat {
  std::string_view name;
  std::string_view lowest;
  std::string_view highest;
};

/// schemars calls Rust's `isize` and `usize` `int` and `uint`.
constexpr auto kIntegerFormats = std::to_array<IntegerFormat>({
    {"int8", "-128", "127"},
    {"uint8", "0", "255"},
    {"int16", "-32768", "32767"},
    {"uint16", "0", "65535"},
    {"int32", "-2147483648", "2147483647"},
    {"uint32", "0", "4294967295"},
    {"int64", "-9223372036854775808", "9223372036854775807"},
    {"uint64", "0", "18446744073709551615"},
    {"int", "-9223372036854775808", "9223372036854775807"},
    {"uint", "0", "18446744073709551615"},
    {"int128", "-170141183460469231731687303715884105728", "170141183460469231731687303715884105727"},
    {"uint128", "0", "340282366920938463463374607431768211455"},
});

/// The regular expression for a format; empty if the format has none.
std::string pattern_of_format(std::string_view name) {
  const std::string label = R"([a-z\d](?:[a-z\d-]{0,61}[a-z\d])?)";
  const std::string host = concat("(?=.{1,253}$)", label, "(?:\\.", label, ")*");
  const std::string atom = R"([\w!#$%&'*+/=?^`{|}~-]+)";
  std::string pointer = "(?:/(?:[^~/]+|~[01])*+)*+";
  if (name == "hostname") return "(?i)" + host;
  if (name == "email") return concat("(?i)(?=[^@]{1,64}@)", atom, "(?:\\.", atom, ")*@", host);
  if (has_shape(name, "uuid0")) {
    return concat(R"((?i)[\da-f]{8}-[\da-f]{4}-)", name.back(), R"([\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12})");
  }
  if (name == "uuid" || name == "guid") return R"((?i)[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})";
  if (name == "json-pointer") return pointer;
  if (name == "relative-json-pointer") return concat(R"((?:0|[1-9]\d*)(?:#|)", pointer, ')');
  if (name == "duration") {
    return R"(P(?:\d+W|(?!$)(?:\d+Y)?(?:\d+M)?(?:\d+D)?(?:T(?!$)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?))";
  }
  return {};
}

}  // namespace

bool is_date_time(std::string_view text) {
  return text.size() > 10 && (text[10] == 'T' || text[10] == 't') && is_date(text.substr(0, 10)) &&
         is_time(text.substr(11));
}

std::optional<Rule> format_rule(std::string_view name) {
  const std::string message = concat("must have the format ", name);
  for (const auto& [known, test] : kParsedFormats) {
    if (name != known) continue;
    return [test = test, message](Check& check, Instance& instance) {
      return !instance.is(Kind::string) || test(instance.text()) || check.fail(message);
    };
  }
  if (const std::string source = pattern_of_format(name); !source.empty()) {
    return [pattern = Pattern(concat('^', source, '$')), message](Check& check, Instance& instance) {
      return !instance.is(Kind::string) || check.matches(pattern, instance.text()) || check.fail(message);
    };
  }
  for (const IntegerFormat& format : kIntegerFormats) {
    if (name == format.name) return integer_range_rule(format.lowest, format.highest);
  }
  return std::nullopt;
}

}  // namespace rpcgate::schema
