#include "json/base64.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

namespace rpcgate::json {
namespace {

constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::uint8_t kNoSextet = 0xFF;

constexpr auto kSextets = [] {
  std::array<std::uint8_t, 256> sextets{};
  sextets.fill(kNoSextet);
  for (std::size_t i = 0; i < kAlphabet.size(); ++i) {
    sextets[static_cast<unsigned char>(kAlphabet[i])] = static_cast<std::uint8_t>(i);
  }
  return sextets;
}();

}  // namespace

void append_base64(std::string& out, std::string_view raw) {
  const std::size_t start = out.size();
  out.resize(start + (raw.size() + 2) / 3 * 4);
  char* next = out.data() + start;
  const auto byte = [&](std::size_t at) -> unsigned {
    return at < raw.size() ? static_cast<unsigned char>(raw[at]) : 0U;
  };
  for (std::size_t at = 0; at < raw.size(); at += 3, next += 4) {
    const unsigned group = byte(at) << 16U | byte(at + 1) << 8U | byte(at + 2);
    next[0] = kAlphabet[group >> 18U];
    next[1] = kAlphabet[group >> 12U & 63U];
    next[2] = kAlphabet[group >> 6U & 63U];
    next[3] = kAlphabet[group & 63U];
  }
  std::fill(next - (3 - raw.size() % 3) % 3, next, '=');
}

std::optional<std::string> decode_base64(std::string_view text) {
  if (text.size() % 4 == 0 && text.ends_with('=')) text.remove_suffix(text.ends_with("==") ? 2 : 1);
  if (text.size() % 4 == 1) return std::nullopt;
  std::string raw(text.size() * 3 / 4, '\0');
  char* next = raw.data();
  unsigned bits = 0;
  unsigned held = 0;
  for (const char letter : text) {
    const std::uint8_t sextet = kSextets[static_cast<unsigned char>(letter)];
    if (sextet == kNoSextet) return std::nullopt;
    bits = bits << 6U | sextet;
    held += 6;
    if (held < 8) continue;
    held -= 8;
    *next++ = static_cast<char>(bits >> held);
  }
  return raw;
}

}  // namespace rpcgate::json
