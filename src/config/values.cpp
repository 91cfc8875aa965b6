#include "config/values.hpp"

#include <sys/un.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/limits.hpp"
#include "core/path.hpp"

namespace rpcgate::config {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};

constexpr std::array<Unit, 9> kSizeUnits{{{"", 1},
                                          {"B", 1},
                                          {"KiB", 0x1p10},
                                          {"MiB", 0x1p20},
                                          {"GiB", 0x1p30},
                                          {"kB", 1e3},
                                          {"KB", 1e3},
                                          {"MB", 1e6},
                                          {"GB", 1e9}}};
constexpr std::array<Unit, 4> kTimeUnits{{{"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}}};
constexpr std::size_t kMaxSize = 2048 * kMiB;
constexpr std::size_t kMaxMemoryAmount = 16 * kMiB * kMiB;
constexpr std::chrono::hours kMaxDuration{10'000};

/// A decimal number, perhaps a space, and one of `units`; rounded to a whole number of the smallest unit.
std::optional<double> parse_quantity(std::string_view text, std::span<const Unit> units) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789."));
  double number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc() || end != digits.data() + digits.size()) return std::nullopt;
  text.remove_prefix(digits.size());
  if (text.starts_with(' ')) text.remove_prefix(1);
  // A fraction with no unit is more likely a thousands separator than a part of a byte.
  if (text.empty() && digits.find('.') != std::string_view::npos) return std::nullopt;
  const auto unit = std::ranges::find(units, text, &Unit::name);
  if (unit == units.end()) return std::nullopt;
  return std::round(number * unit->factor);
}

std::size_t read_size_up_to(const YamlNode& node, std::size_t most) {
  const std::optional<double> bytes = parse_quantity(node.text(), kSizeUnits);
  if (!bytes)
    node.fail("expected a size such as 16MiB (B, KiB, MiB, GiB, kB, MB or GB), found ", node.quoted());
  if (*bytes < 1 || *bytes > static_cast<double>(most)) {
    node.fail("expected a size from 1B to ", format_size(most), ", found ", node.quoted());
  }
  return static_cast<std::size_t>(*bytes);
}

}  // namespace

bool read_bool(const YamlNode& node) {
  const std::string text = node.text();
  if (text == "true" || text == "True" || text == "TRUE") return true;
  if (text == "false" || text == "False" || text == "FALSE") return false;
  node.fail("expected true or false, found ", node.quoted());
}

std::string read_name(const YamlNode& node) {
  std::string text = node.text();
  if (text.empty()) node.fail(node.quoted(), " is empty");
  return text;
}

std::size_t read_count(const YamlNode& node, std::size_t most) {
  const std::string text = node.text();
  std::size_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc() || end != text.data() + text.size() || count < 1 || count > most) {
    node.fail("expected a whole number from 1 to ", most, ", found ", node.quoted());
  }
  return count;
}

std::size_t read_size(const YamlNode& node) { return read_size_up_to(node, kMaxSize); }

std::size_t read_memory_amount(const YamlNode& node) { return read_size_up_to(node, kMaxMemoryAmount); }

std::chrono::milliseconds read_duration(const YamlNode& node, std::chrono::milliseconds least) {
  const std::optional<double> count = parse_quantity(node.text(), kTimeUnits);
  if (!count)
    node.fail("expected a duration with its unit, such as 30s (ms, s, m or h), found ", node.quoted());
  const std::chrono::duration<double, std::milli> duration(*count);
  if (duration < least || duration > kMaxDuration) {
    node.fail("expected a duration from ", format_duration(least), " to ", kMaxDuration.count(), "h, found ",
              node.quoted());
  }
  return std::chrono::duration_cast<std::chrono::milliseconds>(duration);
}

std::string read_path(const YamlNode& node) {
  std::string path = (node.folder() / read_name(node)).lexically_normal().string();
  if (path.size() > 1 && path.ends_with('/')) path.pop_back();
  return path;
}

std::string socket_path(const YamlNode& node, const std::string& file) {
  std::string path = (node.folder() / file).lexically_normal().string();
  if (path.size() >= sizeof(sockaddr_un::sun_path)) {
    node.fail("the socket's full path has ", path.size(), " bytes; the system allows ",
              sizeof(sockaddr_un::sun_path) - 1);
  }
  return path;
}

Pattern read_pattern(const YamlNode& node) {
  const std::string text = read_name(node);
  const std::size_t star = text.find('*');
  if (star != std::string::npos && star + 1 != text.size()) {
    node.fail(node.quoted(),
              " has a * before its end; write an exact name, a prefix such as book.*, or \"*\"");
  }
  // A segment with a `*` in it is left to the router, since it depends on the call.
  if (find_blocked_segment(split_path(text)) != nullptr) {
    node.fail(node.quoted(), " can never match: names that every JavaScript object inherits are blocked");
  }
  return {text.substr(0, star), star != std::string::npos};
}

RateLimit read_rate(const YamlNode& node) {
  const std::string text = node.text();
  int calls = 0;
  const char* const end = text.data() + text.size();
  const std::string_view rest(std::from_chars(text.data(), end, calls).ptr, end);
  std::optional<double> period;
  if (rest.starts_with('/')) {
    period = parse_quantity(rest.substr(1), kTimeUnits);
    if (!period) period = parse_quantity(concat('1', rest.substr(1)), kTimeUnits);
  }
  const std::chrono::duration<double, std::milli> duration(period.value_or(0));
  if (calls < 1 || duration.count() < 1 || duration > kMaxDuration) {
    node.fail("expected calls per period, such as 100/s, 600/m or 5/10s, found ", node.quoted());
  }
  return {static_cast<std::size_t>(calls), std::chrono::duration_cast<std::chrono::milliseconds>(duration)};
}

const dialect::Dialect* read_dialect(const YamlNode& node) {
  if (const dialect::Dialect* found = dialect::find_dialect(node.text())) return found;
  std::vector<std::string_view> names;
  for (const dialect::Dialect& each : dialect::all_dialects()) names.push_back(each.name);
  node.fail_unknown("dialect", names);
}

}  // namespace rpcgate::config
