#include "core/rich.hpp"

#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <utility>

#include "json/base64.hpp"

namespace rpcgate::rich {
namespace {

constexpr double kFarthestDate = 8.64e15;
constexpr std::size_t kMostBigintDigits = 16384;

// std::chrono's years end at 32767 and JavaScript's at 275760, but the calendar repeats.
constexpr std::int64_t kYearsPerCycle = 400;
constexpr std::chrono::milliseconds kCycle = std::chrono::days(146'097);

void append_padded(std::string& out, std::int64_t number, std::size_t width, char after) {
  const std::string digits = std::to_string(number);
  out.append(width - digits.size(), '0').append(digits).push_back(after);
}

std::string iso_text(std::chrono::milliseconds since_epoch) {
  const std::chrono::sys_time<std::chrono::milliseconds> moment(since_epoch % kCycle);
  const auto midnight = std::chrono::floor<std::chrono::days>(moment);
  const std::chrono::year_month_day day(midnight);
  const std::chrono::hh_mm_ss time(moment - midnight);
  const std::int64_t year = static_cast<int>(day.year()) + since_epoch / kCycle * kYearsPerCycle;

  const bool expanded = year < 0 || year > 9999;
  std::string out = !expanded ? "" : year < 0 ? "-" : "+";
  append_padded(out, std::abs(year), expanded ? 6 : 4, '-');
  append_padded(out, static_cast<unsigned>(day.month()), 2, '-');
  append_padded(out, static_cast<unsigned>(day.day()), 2, 'T');
  append_padded(out, time.hours().count(), 2, ':');
  append_padded(out, time.minutes().count(), 2, ':');
  append_padded(out, time.seconds().count(), 2, '.');
  append_padded(out, time.subseconds().count(), 3, 'Z');
  return out;
}

int leading_integer(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  int number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

/// The bytes in one element of a typed array; 0 if there is no such type.
std::size_t element_size(const Value& type) {
  constexpr std::array<std::pair<std::string_view, std::size_t>, 14> kSizes{{
      {"ArrayBuffer", 1},
      {"DataView", 1},
      {"Int8Array", 1},
      {"Uint8Array", 1},
      {"Uint8ClampedArray", 1},
      {"Int16Array", 2},
      {"Uint16Array", 2},
      {"Float16Array", 2},
      {"Int32Array", 4},
      {"Uint32Array", 4},
      {"Float32Array", 4},
      {"Float64Array", 8},
      {"BigInt64Array", 8},
      {"BigUint64Array", 8},
  }};
  for (const auto& [name, size] : kSizes) {
    if (type.equals(name)) return size;
  }
  return type.defined() ? 0 : 1;
}

}  // namespace

Value date(const Value& milliseconds) {
  const std::string_view text = milliseconds.json();
  double number = NAN;
  if (milliseconds.is(Kind::number)) std::from_chars(text.data(), text.data() + text.size(), number);
  if (std::isnan(number) || std::abs(number) > kFarthestDate) {
    return Value(Rich{Rich::Type::date, Value::null(), Value::null()});
  }
  const std::chrono::milliseconds whole(static_cast<std::int64_t>(number));
  return Value(Rich{Rich::Type::date, Value::string(iso_text(whole)), Value::integer(whole.count())});
}

std::optional<Value> date_from_iso(std::string_view text) {
  constexpr std::size_t kAfterYear = std::string_view("-01-01T00:00:00.000Z").size();
  if (text.size() != kAfterYear + 4 && text.size() != kAfterYear + 7) return std::nullopt;
  const std::string_view rest = text.substr(text.size() - kAfterYear);
  const auto field = [&](std::size_t offset, std::size_t width = 2) {
    return leading_integer(rest.substr(offset, width));
  };
  const int year = leading_integer(text.substr(0, text.size() - kAfterYear));
  const auto day = std::chrono::year(static_cast<int>(year % kYearsPerCycle)) / field(1) / field(4);
  if (!day.ok()) return std::nullopt;
  const auto since_epoch = year / kYearsPerCycle * kCycle + std::chrono::sys_days(day).time_since_epoch() +
                           std::chrono::hours(field(7)) + std::chrono::minutes(field(10)) +
                           std::chrono::seconds(field(13)) + std::chrono::milliseconds(field(16, 3));
  // The fields were read loosely: the text is right if it is what that moment is written as.
  Value found = date(Value::integer(since_epoch.count()));
  return found.rich()->plain.equals(text) ? std::optional(std::move(found)) : std::nullopt;
}

std::optional<Value> bigint(std::string_view decimal) {
  const std::string_view digits = decimal.substr(decimal.starts_with('-') ? 1 : 0);
  if (digits.empty() || digits.size() > kMostBigintDigits) return std::nullopt;
  if (digits.find_first_not_of("0123456789") != std::string_view::npos) return std::nullopt;
  return Value(Rich{Rich::Type::bigint, Value::string(decimal), {}});
}

Value bytes(std::string_view raw, Value type) {
  std::string quoted = "\"";
  json::append_base64(quoted, raw);
  quoted += '"';
  if (type.equals("Uint8Array")) type = {};
  return Value(Rich{Rich::Type::bytes, Value::from_json(std::move(quoted)), std::move(type)});
}

std::optional<Value> bytes_from_base64(std::string_view base64, Value type) {
  const std::optional<std::string> raw = json::decode_base64(base64);
  const std::size_t size = element_size(type);
  if (!raw || size == 0 || raw->size() % size != 0) return std::nullopt;
  return bytes(*raw, std::move(type));
}

std::string raw_bytes(const Rich& bytes) { return json::decode_base64(bytes.plain.text()).value_or(""); }

Value not_a_number() { return Value(Rich{Rich::Type::non_finite, "NaN"_json, {}}); }

Value infinity(bool negative) {
  return Value(Rich{Rich::Type::non_finite, negative ? "-Infinity"_json : "Infinity"_json, {}});
}

Value error(Value name, Value message, Value properties) {
  Value plain = Value::object({{"name"_json, std::move(name)}, {"message"_json, std::move(message)}});
  return Value(Rich{Rich::Type::error, std::move(plain), std::move(properties)});
}

}  // namespace rpcgate::rich
