#pragma once

#include <simdjson.h>

#include <string>
#include <string_view>

#include "json/block_scan.hpp"
#include "json/outline.hpp"
#include "json/scan.hpp"
#include "json/string.hpp"
#include "json/walk.hpp"

/// Holds the scanners and the walker against simdjson and each other. The unit tests and the fuzzer share it.
namespace rpcgate::json::oracle {

constexpr std::size_t kDepth = 200;

/// Text that is valid exactly when `text` is, without the legal JSON that simdjson refuses: large numbers
/// and lone surrogates.
inline std::string tamed(const std::string& text) {
  std::string out;
  bool in_string = false;
  std::size_t digits = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    digits = !in_string && is_digit(text[at]) ? digits + 1 : 0;
    if (digits <= 2) out += text[at];
    if (text[at] == '"') in_string = !in_string;
    if (text[at] != '\\' || at + 1 == text.size()) continue;
    out += text[++at];
    if (text[at] == 'u' && (text[at + 1] == 'd' || text[at + 1] == 'D')) {
      out += '0';
      ++at;
    }
  }
  return out;
}

/// The value put together again from what the walker finds, without spaces.
inline std::string rebuilt(std::string_view value, Index index) {
  if (value[0] != '[' && value[0] != '{') return std::string(value);
  std::string out(1, value[0]);
  Walker walker(value, index);
  for (std::size_t count = 0;; ++count) {
    const std::string_view child = walker.next();
    if (child.empty()) return out + value.back();
    if (count > 0) out += value[0] == '{' && count % 2 == 1 ? ':' : ',';
    out += rebuilt(child, index);
  }
}

inline std::string minified(const std::string& text) {
  std::string out(text.size() + simdjson::SIMDJSON_PADDING, '\0');
  std::size_t size = 0;
  if (simdjson::minify(text.data(), text.size(), out.data(), size) != simdjson::SUCCESS) return {};
  return out.substr(0, size);
}

inline bool is_valid(const std::string& text) {
  return scan(text, kDepth).status == ScanResult::Status::valid;
}

/// Empty if all agree.
inline std::string disagreement(const std::string& text) {
  const ScanResult expected = scan_bytewise(text, kDepth);
  const bool valid = expected.status == ScanResult::Status::valid;
  if (expected.status != ScanResult::Status::too_deep) {
    simdjson::dom::parser parser;
    const simdjson::padded_string padded(tamed(text));
    if (valid != (parser.parse(padded).error() == simdjson::SUCCESS)) return "simdjson has another verdict";
  }
  const std::string_view value = trim(text);
  for (const BlockScan& fast : block_scans()) {
    ScanResult result;
    const bool accepted = fast.accepts(text, kDepth, result);
    if (accepted != (valid && (value[0] == '[' || value[0] == '{')))
      return std::string(fast.name) + " has another verdict";
    if (accepted && (result.spans != expected.spans || result.has_line_breaks != expected.has_line_breaks)) {
      return std::string(fast.name) + " has another result";
    }
  }
  if (!is_valid(outline(text, text))) return "the outline is not JSON";
  if (!is_valid(quote(text))) return "quoted, it is not JSON";
  if (is_utf8(text) != simdjson::validate_utf8(text)) return "simdjson has another verdict on UTF-8";
  if (!valid) return {};
  if (rebuilt(value, {}) != minified(text)) return "the walker finds other values";
  if (rebuilt(value, {text.data(), expected.spans}) != minified(text))
    return "the index leads to other values";
  return {};
}

}  // namespace rpcgate::json::oracle
