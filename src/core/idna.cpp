#include "core/idna.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace rpcgate {
namespace {

struct CodeRange {
  char32_t first;
  char32_t last;
};

// The letters and marks are those of Unicode 3.2, so that the age of a runtime's tables does not matter.

/// Small and caseless letters that are written from left to right.
constexpr auto kLetters = std::to_array<CodeRange>(
    {{0xDF, 0xF6},     {0xF8, 0xFF},     {0x135, 0x135},   {0x137, 0x138},   {0x188, 0x188},
     {0x18C, 0x18D},   {0x192, 0x192},   {0x195, 0x195},   {0x199, 0x19B},   {0x19E, 0x19E},
     {0x1A8, 0x1A8},   {0x1AA, 0x1AB},   {0x1AD, 0x1AD},   {0x1B0, 0x1B0},   {0x1B9, 0x1BB},
     {0x1BD, 0x1C3},   {0x1DC, 0x1DD},   {0x1EF, 0x1F0},   {0x1F5, 0x1F5},   {0x250, 0x2AD},
     {0x390, 0x390},   {0x3AC, 0x3CE},   {0x430, 0x45F},   {0x4F9, 0x4F9},   {0x561, 0x586},
     {0x905, 0x939},   {0x93D, 0x93D},   {0x950, 0x950},   {0x960, 0x961},   {0x985, 0x98C},
     {0x98F, 0x990},   {0x993, 0x9A8},   {0x9AA, 0x9B0},   {0x9B2, 0x9B2},   {0x9B6, 0x9B9},
     {0x9E0, 0x9E1},   {0x9F0, 0x9F1},   {0xA05, 0xA0A},   {0xA0F, 0xA10},   {0xA13, 0xA28},
     {0xA2A, 0xA30},   {0xA32, 0xA32},   {0xA35, 0xA35},   {0xA38, 0xA39},   {0xA5C, 0xA5C},
     {0xA72, 0xA74},   {0xA85, 0xA8B},   {0xA8D, 0xA8D},   {0xA8F, 0xA91},   {0xA93, 0xAA8},
     {0xAAA, 0xAB0},   {0xAB2, 0xAB3},   {0xAB5, 0xAB9},   {0xABD, 0xABD},   {0xAD0, 0xAD0},
     {0xAE0, 0xAE0},   {0xB83, 0xB83},   {0xB85, 0xB8A},   {0xB8E, 0xB90},   {0xB92, 0xB95},
     {0xB99, 0xB9A},   {0xB9C, 0xB9C},   {0xB9E, 0xB9F},   {0xBA3, 0xBA4},   {0xBA8, 0xBAA},
     {0xBAE, 0xBB5},   {0xBB7, 0xBB9},   {0xC05, 0xC0C},   {0xC0E, 0xC10},   {0xC12, 0xC28},
     {0xC2A, 0xC33},   {0xC35, 0xC39},   {0xC60, 0xC61},   {0xC85, 0xC8C},   {0xC8E, 0xC90},
     {0xC92, 0xCA8},   {0xCAA, 0xCB3},   {0xCB5, 0xCB9},   {0xCDE, 0xCDE},   {0xCE0, 0xCE1},
     {0xD05, 0xD0C},   {0xD0E, 0xD10},   {0xD12, 0xD28},   {0xD2A, 0xD39},   {0xD60, 0xD61},
     {0xD85, 0xD96},   {0xD9A, 0xDB1},   {0xDB3, 0xDBB},   {0xDBD, 0xDBD},   {0xDC0, 0xDC6},
     {0xE01, 0xE30},   {0xE32, 0xE32},   {0xE40, 0xE46},   {0x10D0, 0x10F8}, {0x1E95, 0x1E99},
     {0x3005, 0x3007}, {0x3041, 0x3096}, {0x309D, 0x309E}, {0x30A1, 0x30FA}, {0x30FC, 0x30FE},
     {0x3400, 0x4DB5}, {0x4E00, 0x9FA5}, {0xAC00, 0xD7A3}});

/// The same, where small letters and capitals take turns. Each range starts with a small one.
constexpr auto kAlternatingLetters = std::to_array<CodeRange>({{0x101, 0x131},
                                                               {0x13A, 0x13E},
                                                               {0x142, 0x148},
                                                               {0x14B, 0x177},
                                                               {0x17A, 0x180},
                                                               {0x183, 0x185},
                                                               {0x1A1, 0x1A5},
                                                               {0x1B4, 0x1B6},
                                                               {0x1CE, 0x1DA},
                                                               {0x1DF, 0x1ED},
                                                               {0x1F9, 0x21F},
                                                               {0x223, 0x233},
                                                               {0x461, 0x481},
                                                               {0x48B, 0x4BF},
                                                               {0x4C2, 0x4CE},
                                                               {0x4D1, 0x4F5},
                                                               {0x1E01, 0x1E93},
                                                               {0x1EA1, 0x1EF9}});

/// Hebrew and Arabic.
constexpr auto kRightToLeftLetters = std::to_array<CodeRange>(
    {{0x5D0, 0x5EA}, {0x621, 0x63A}, {0x640, 0x64A}, {0x66E, 0x66F}, {0x671, 0x674}, {0x679, 0x6D3}});

/// Indic and Thai marks that normalisation leaves alone wherever they stand.
constexpr auto kMarks = std::to_array<CodeRange>(
    {{0x901, 0x903}, {0x93E, 0x94C}, {0x962, 0x963}, {0x981, 0x983}, {0x9BF, 0x9C4}, {0x9C7, 0x9C8},
     {0x9CB, 0x9CC}, {0x9E2, 0x9E3}, {0xA02, 0xA02}, {0xA3E, 0xA42}, {0xA47, 0xA48}, {0xA4B, 0xA4C},
     {0xA70, 0xA71}, {0xA81, 0xA83}, {0xABE, 0xAC5}, {0xAC7, 0xAC9}, {0xACB, 0xACC}, {0xB82, 0xB82},
     {0xBBF, 0xBC2}, {0xBC6, 0xBC8}, {0xBCA, 0xBCC}, {0xC01, 0xC03}, {0xC3E, 0xC44}, {0xC46, 0xC48},
     {0xC4A, 0xC4C}, {0xC82, 0xC83}, {0xCBE, 0xCC1}, {0xCC3, 0xCC4}, {0xCC6, 0xCC8}, {0xCCA, 0xCCC},
     {0xD02, 0xD03}, {0xD3F, 0xD43}, {0xD46, 0xD48}, {0xD4A, 0xD4C}, {0xD82, 0xD83}, {0xDD0, 0xDD4},
     {0xDD6, 0xDD6}, {0xDD8, 0xDDE}, {0xDF2, 0xDF3}, {0xE31, 0xE31}, {0xE34, 0xE37}, {0xE47, 0xE4E}});

/// Marks that normalisation might merge with another mark, or move before one.
constexpr auto kMarksOnLetters = std::to_array<CodeRange>({{0x94D, 0x94D},
                                                           {0x9BE, 0x9BE},
                                                           {0x9CD, 0x9CD},
                                                           {0x9D7, 0x9D7},
                                                           {0xA4D, 0xA4D},
                                                           {0xACD, 0xACD},
                                                           {0xBBE, 0xBBE},
                                                           {0xBCD, 0xBCD},
                                                           {0xC4D, 0xC4D},
                                                           {0xCC2, 0xCC2},
                                                           {0xCCD, 0xCCD},
                                                           {0xCD5, 0xCD6},
                                                           {0xD3E, 0xD3E},
                                                           {0xD4D, 0xD4D},
                                                           {0xD57, 0xD57},
                                                           {0xDCA, 0xDCA},
                                                           {0xDCF, 0xDCF},
                                                           {0xDDF, 0xDDF},
                                                           {0xE38, 0xE3A}});

constexpr auto kEmoji = std::to_array<CodeRange>({{0x2600, 0x27BF}, {0x1F300, 0x1F64F}, {0x1F680, 0x1F6C5}});

enum class Glyph { letter, right_to_left, mark, mark_on_letter, digit, symbol, unknown };

Glyph glyph_of(char32_t code) {
  const auto in = [code](std::span<const CodeRange> ranges, char32_t step = 1) {
    const auto range = std::ranges::lower_bound(ranges, code, {}, &CodeRange::last);
    return range != ranges.end() && code >= range->first && (code - range->first) % step == 0;
  };
  if (code >= '0' && code <= '9') return Glyph::digit;
  if (code == '-' || code == '_' || in(kEmoji)) return Glyph::symbol;
  if ((code >= 'a' && code <= 'z') || in(kLetters) || in(kAlternatingLetters, 2)) return Glyph::letter;
  if (in(kRightToLeftLetters)) return Glyph::right_to_left;
  if (in(kMarks)) return Glyph::mark;
  return in(kMarksOnLetters) ? Glyph::mark_on_letter : Glyph::unknown;
}

// The parameters of Punycode, from RFC 3492.
constexpr std::uint64_t kRadix = 36;
constexpr std::uint64_t kLeastThreshold = 1;
constexpr std::uint64_t kMostThreshold = 26;
constexpr std::uint64_t kSkew = 38;
constexpr std::uint64_t kDamp = 700;
constexpr std::uint64_t kFirstBias = 72;

std::uint64_t adapt_bias(std::uint64_t delta, std::uint64_t length, bool is_first) {
  delta /= is_first ? kDamp : 2;
  delta += delta / length;
  std::uint64_t bias = 0;
  for (; delta > (kRadix - kLeastThreshold) * kMostThreshold / 2; bias += kRadix)
    delta /= kRadix - kLeastThreshold;
  return bias + (kRadix - kLeastThreshold + 1) * delta / (delta + kSkew);
}

/// Takes one variable-length integer off the text.
std::optional<std::uint64_t> take_delta(std::u32string_view& text, std::uint64_t bias) {
  constexpr std::u32string_view kDigits = U"abcdefghijklmnopqrstuvwxyz0123456789";
  constexpr std::uint64_t kMostDelta = std::uint64_t{1} << 30U;
  std::uint64_t delta = 0;
  std::uint64_t weight = 1;
  for (std::uint64_t level = kRadix; !text.empty(); level += kRadix) {
    const std::size_t digit = kDigits.find(text.front());
    text.remove_prefix(1);
    if (digit == kDigits.npos || (delta += digit * weight) > kMostDelta) break;
    const std::uint64_t threshold =
        std::clamp(level - std::min(level, bias), kLeastThreshold, kMostThreshold);
    if (digit < threshold) return delta;
    weight *= kRadix - threshold;
  }
  return std::nullopt;
}

/// Nothing unless the text is well formed and encodes something past ASCII.
std::optional<std::u32string> decode_punycode(std::u32string_view text) {
  std::u32string decoded;
  if (const std::size_t hyphen = text.rfind('-'); hyphen != text.npos && hyphen > 0) {
    decoded = text.substr(0, hyphen);
    text.remove_prefix(hyphen + 1);
  }
  if (text.empty()) return std::nullopt;
  std::uint64_t code = 0x80;
  for (std::uint64_t at = 0, bias = kFirstBias; !text.empty(); ++at) {
    const std::optional<std::uint64_t> delta = take_delta(text, bias);
    if (!delta) return std::nullopt;
    const std::uint64_t length = decoded.size() + 1;
    bias = adapt_bias(*delta, length, at == 0);
    code += (at + *delta) / length;
    at = (at + *delta) % length;
    if (code > 0x10FFFF) return std::nullopt;
    decoded.insert(at, 1, static_cast<char32_t>(code));
  }
  return decoded;
}

bool has_valid_glyphs(std::u32string_view label) {
  std::optional<Glyph> before;
  for (const char32_t code : label) {
    const Glyph glyph = glyph_of(code);
    if (glyph == Glyph::unknown || (glyph == Glyph::mark && !before) ||
        (glyph == Glyph::mark_on_letter && before != Glyph::letter))
      return false;
    before = glyph;
  }
  return true;
}

bool is_right_to_left(char32_t code) { return glyph_of(code) == Glyph::right_to_left; }

/// Every label must keep it once one of them is written from right to left. A little stricter than RFC 5893.
bool keeps_bidi_rule(std::u32string_view label) {
  if (label.empty()) return true;
  const Glyph direction = glyph_of(label.front());
  const Glyph last = glyph_of(label.back());
  return (direction == Glyph::letter || direction == Glyph::right_to_left) &&
         (last == direction || last == Glyph::digit) && std::ranges::all_of(label, [&](char32_t code) {
           const Glyph glyph = glyph_of(code);
           return glyph == direction || glyph == Glyph::digit || code == '-';
         });
}

}  // namespace

bool passes_idna(std::string_view domain) {
  constexpr std::u32string_view kPrefix = U"xn--";
  // DNS allows no longer label, and the bound matters because decoding takes quadratic time.
  constexpr std::size_t kLongestLabel = 63;
  if (domain.find("--") == domain.npos) return true;
  bool has_right_to_left = false;
  bool keeps_bidi = true;
  while (!domain.empty()) {
    std::u32string label;
    for (const char letter : domain.substr(0, domain.find('.')))
      label += static_cast<char32_t>(letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter);
    domain.remove_prefix(std::min(label.size() + 1, domain.size()));
    if (label.starts_with(kPrefix)) {
      // Node 24 refuses a doubled prefix, whatever the label decodes to.
      if (label.size() > kLongestLabel || label.starts_with(U"xn--xn--")) return false;
      label = decode_punycode(std::u32string_view(label).substr(kPrefix.size())).value_or(U"");
      if (label.empty() || !has_valid_glyphs(label)) return false;
      has_right_to_left |= std::ranges::any_of(label, is_right_to_left);
    }
    keeps_bidi &= keeps_bidi_rule(label);
  }
  return keeps_bidi || !has_right_to_left;
}

}  // namespace rpcgate
