// JSON's grammar as arithmetic on masks. Only brackets, escapes, exponents and the words true, false and null
// are visited one by one; strings, numbers, commas and colons cost the same however many there are.

#include "json/block_scan.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "json/block.hpp"
#include "json/string.hpp"
#include "json/walk.hpp"

namespace rpcgate::json {
namespace {

/// Finds what comes after marked bytes, also across the edge of a block.
class Successor {
 public:
  /// For each mark, the first byte after it that is not `skipped`. Adding a bit to a run of ones carries it
  /// to the run's end.
  Mask of(Mask marks, Mask skipped = 0) {
    const Mask sum = (marks << 1U | carry_) + skipped;
    carry_ = marks >> (kBlockSize - 1) | static_cast<Mask>(sum < skipped);
    return sum & ~skipped;
  }

 private:
  Mask carry_ = 0;
};

// These read ahead without a bound: the text is a std::string, and none of them accepts the NUL at its end.

bool ends_scalar(char letter) { return letter == ',' || letter == '}' || letter == ']' || is_space(letter); }

bool is_word(std::string_view rest) {
  if (rest.starts_with("true") || rest.starts_with("null")) return ends_scalar(rest.data()[4]);
  return rest.starts_with("false") && ends_scalar(rest.data()[5]);
}

bool is_exponent(std::string_view rest) {
  const char* at = rest.data();
  if (*at != 'e' && *at != 'E') return false;
  at += at[1] == '+' || at[1] == '-' ? 2 : 1;
  if (!is_digit(*at)) return false;
  while (is_digit(*at)) ++at;
  return ends_scalar(*at);
}

bool is_rare_escape(std::string_view rest) {
  if (rest.starts_with('u')) return rest.size() > 4 && std::all_of(&rest[1], &rest[4] + 1, is_hex_digit);
  return rest.starts_with('t') || rest.starts_with('r') || rest.starts_with('/') || rest.starts_with('b') ||
         rest.starts_with('f');
}

bool is_utf8_sequence(std::string_view rest) { return utf8_sequence_length(rest) != 0; }

template <class Block>
class BlockScanner {
 public:
  BlockScanner(const std::string& text, std::size_t max_depth, ScanResult& result)
      : origin_(text.data()),
        text_(trim(text)),
        max_depth_(std::min(max_depth, kDeepestBlockScan)),
        result_(result) {}

  [[gnu::always_inline]] bool run() {
    if (!text_.starts_with('{') && !text_.starts_with('[')) return false;
    BlockReader reader(text_);
    for (; offset_ < text_.size() && wrong_ == 0; offset_ += kBlockSize) check(Block(reader.at(offset_)));
    if (wrong_ != 0 || depth_ != 0) return false;
    if (result_.spans.size() > 1) std::ranges::sort(result_.spans, {}, &Span::begin);
    return true;
  }

 private:
  [[gnu::always_inline]] void check(const Block& block) {
    Mask quotes = block.template any_of<'"'>();
    const Mask backslashes = block.template any_of<'\\'>();
    if (backslashes != 0 || starts_escaped_) quotes &= ~check_escapes(block, backslashes);
    Mask controls = block.template below<' '>();
    if ((controls | continuations_) != 0) controls &= ~check_utf8(block);
    if (quotes == 0 && starts_in_string_) return forbid(controls);

    // This mask covers each string with its opening quote, but without its closing quote.
    const Mask strings = Block::between(quotes) ^ all_if(starts_in_string_);
    forbid(controls & strings);
    index_strings(quotes, strings);
    Mask spaces = block.template any_of<' '>() & ~strings;
    if (controls != 0) {
      const Mask line_breaks = block.template any_of<'\n', '\r'>();
      result_.has_line_breaks |= line_breaks != 0;
      spaces |= line_breaks | block.template any_of<'\t'>();
    }
    check_grammar(block, quotes, strings, spaces);
  }

  /// Returns the escaped bytes.
  [[gnu::always_inline]] Mask check_escapes(const Block& block, Mask backslashes) {
    const Mask escaped = escaped_bytes(backslashes, starts_escaped_);
    require_each(escaped & ~block.template any_of<'"', '\\', 'n'>(), is_rare_escape);
    return escaped;
  }

  /// Returns the bytes past ASCII.
  [[gnu::always_inline]] Mask check_utf8(const Block& block) {
    const Mask high = block.template below<0>();
    const Mask leads = high & ~block.template below<static_cast<signed char>(0xC0)>();
    const Mask of_three = high & ~block.template below<static_cast<signed char>(0xE0)>();
    const Mask of_four = high & ~block.template below<static_cast<signed char>(0xF0)>();
    require_same(high & ~leads, continuations_ | leads << 1U | of_three << 2U | of_four << 3U);
    continuations_ = leads >> 63U | of_three >> 62U | of_four >> 61U;
    // After these leads, some continuations make an overlong form, a surrogate or too large a number.
    require_each(of_four | block.template any_of<'\xC0', '\xC1', '\xE0', '\xED'>(), is_utf8_sequence);
    return high;
  }

  /// Only a string that began in an earlier block can be long enough for the index.
  void index_strings(Mask quotes, Mask strings) {
    if (starts_in_string_) index(string_begin_, offset_ + first_of(quotes) + 1);
    if (quotes != 0) string_begin_ = offset_ + static_cast<std::size_t>(std::bit_width(quotes)) - 1;
    starts_in_string_ = has_last(strings);
  }

  /// An opener, a comma, a name and a colon each say what must follow them. That leaves only commas and
  /// closers to follow a value, and nothing else for them to follow.
  [[gnu::always_inline]] void check_grammar(const Block& block, Mask quotes, Mask strings, Mask spaces) {
    const Mask openers = block.template any_of<'[', '{'>() & ~strings;
    const Mask closers = block.template any_of<']', '}'>() & ~strings;
    const Mask commas = block.template any_of<','>() & ~strings;
    const Mask colons = block.template any_of<':'>() & ~strings;
    const Mask scalars = ~(strings | quotes | spaces | openers | closers | commas | colons);
    const Mask scalar_starts = scalars & ~after_scalar_.of(scalars);
    const Mask string_starts = quotes & strings;

    const Mask in_object = match_brackets(openers, closers);
    const Mask children = (after_opener_.of(openers, spaces) & ~closers) | after_comma_.of(commas, spaces);
    const Mask names = children & in_object;
    const Mask root = static_cast<Mask>(offset_ == 0);
    const Mask values = (children & ~in_object) | after_colon_.of(colons, spaces) | root;
    forbid(names & ~string_starts);
    require_same(colons, after_name_.of(name_end_.of(names, strings), spaces));
    require_same(values, (string_starts & ~names) | openers | scalar_starts);
    check_scalars(block, scalars, scalar_starts);
  }

  [[gnu::always_inline]] void check_scalars(const Block& block, Mask scalars, Mask starts) {
    const Mask digits = block.template below<'9' + 1>() & ~block.template below<'0'>();
    const Mask signs = starts & block.template any_of<'-'>();
    require_each(starts & ~digits & ~signs, is_word);

    const Mask integers = (starts & digits) | after_sign_.of(signs);
    forbid(after_zero_.of(integers & block.template any_of<'0'>()) & digits);
    const Mask after_integers = after_integer_.of(integers, digits);
    const Mask points = after_integers & block.template any_of<'.'>();
    const Mask fractions = after_point_.of(points);
    forbid((integers | fractions) & ~digits);
    require_each(((after_integers & ~points) | after_fraction_.of(fractions, digits)) & scalars, is_exponent);
  }

  /// Returns the bytes whose innermost container, before the byte itself is read, is an object.
  [[gnu::always_inline]] Mask match_brackets(Mask openers, Mask closers) {
    Mask in_object = all_if(innermost_ == '{');
    for (Mask brackets = openers | closers; brackets != 0; brackets = without_first(brackets)) {
      const std::size_t bit = first_of(brackets);
      const char before = innermost_;
      if (!((openers >> bit & 1U) != 0 ? open(offset_ + bit) : close(offset_ + bit)))
        return wrong_ |= brackets;
      in_object ^= all_if(innermost_ != before) << bit << 1U;
    }
    return in_object;
  }

  bool open(std::size_t at) {
    if (depth_ == max_depth_) return false;
    open_[depth_++] = static_cast<std::uint32_t>(at);
    innermost_ = text_[at];
    return true;
  }

  bool close(std::size_t at) {
    if (text_[at] != closer_of(innermost_)) return false;
    index(open_[--depth_], at + 1);
    if (depth_ == 0) return at + 1 == text_.size();
    innermost_ = text_[open_[depth_ - 1]];
    return true;
  }

  void index(std::size_t begin, std::size_t end) {
    if (end - begin < kIndexedSize) return;
    const auto margin = static_cast<std::size_t>(text_.data() - origin_);
    result_.spans.push_back(
        {static_cast<std::uint32_t>(margin + begin), static_cast<std::uint32_t>(margin + end)});
  }

  void forbid(Mask bytes) { wrong_ |= bytes; }
  void require_same(Mask left, Mask right) { forbid(left ^ right); }

  [[gnu::always_inline]] void require_each(Mask starts, bool (*test)(std::string_view)) {
    for (; starts != 0; starts = without_first(starts)) {
      // An escape may reach past the end of the text.
      if (!test(text_.substr(std::min(offset_ + first_of(starts), text_.size())))) return forbid(starts);
    }
  }

  const char* origin_;
  std::string_view text_;
  std::size_t max_depth_;
  ScanResult& result_;
  std::size_t offset_ = 0;
  Mask wrong_ = 0;

  // What one block hands to the next.
  bool starts_escaped_ = false;
  bool starts_in_string_ = false;
  std::size_t string_begin_ = 0;
  Mask continuations_ = 0;
  Successor after_opener_, after_comma_, after_colon_, name_end_, after_name_;
  Successor after_scalar_, after_sign_, after_zero_, after_integer_, after_point_, after_fraction_;

  char innermost_ = '[';
  std::size_t depth_ = 0;
  std::array<std::uint32_t, kDeepestBlockScan> open_;
};

template <class Block>
[[gnu::flatten]] bool accepts(const std::string& text, std::size_t max_depth, ScanResult& result) {
  return BlockScanner<Block>(text, max_depth, result).run();
}

#ifdef __x86_64__
/// All that it calls is inlined, and so compiled for AVX2 too, while the rest of the program is not.
[[RPCGATE_AVX2, gnu::flatten]] bool accepts_avx2(const std::string& text, std::size_t max_depth,
                                                 ScanResult& result) {
  return BlockScanner<Avx2Block>(text, max_depth, result).run();
}
#endif

}  // namespace

std::span<const BlockScan> block_scans() {
#ifdef __x86_64__
  static constexpr std::array<BlockScan, 3> kScans{
      {{"avx2", accepts_avx2}, {"sse2", accepts<Sse2Block>}, {"portable", accepts<PortableBlock>}}};
  const bool has_avx2 =
      __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("pclmul");
  return std::span(kScans).subspan(has_avx2 ? 0 : 1);
#else
  static constexpr std::array<BlockScan, 1> kScans{{{"portable", accepts<PortableBlock>}}};
  return kScans;
#endif
}

}  // namespace rpcgate::json
