#include "codec/regexp.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/fault.hpp"
#include "json/scan.hpp"

namespace rpcgate::codec {
namespace {

constexpr std::string_view kCategories =
    " L Lu Ll Lt Lm Lo LC M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po S Sm Sc Sk So Z Zs Zl Zp C Cc Cf Cs "
    "Co Cn"
    " Letter Uppercase_Letter Lowercase_Letter Mark Nonspacing_Mark Number Decimal_Number Punctuation Symbol"
    " Currency_Symbol Math_Symbol Separator Space_Separator Control Format ";
constexpr std::string_view kBinaryProperties =
    " Any ASCII Assigned Alphabetic Alpha Lowercase Lower Uppercase Upper White_Space Diacritic Hex_Digit"
    " ASCII_Hex_Digit ID_Start ID_Continue XID_Start XID_Continue Ideographic Unified_Ideograph Math Dash "
    "Emoji"
    " Emoji_Presentation Emoji_Modifier Emoji_Modifier_Base Emoji_Component Extended_Pictographic"
    " Regional_Indicator ";
constexpr std::string_view kScripts =
    " Common Inherited Latin Latn Greek Grek Cyrillic Cyrl Armenian Hebrew Hebr Arabic Arab Devanagari Deva"
    " Bengali Gurmukhi Gujarati Tamil Telugu Kannada Malayalam Sinhala Thai Lao Tibetan Myanmar Georgian"
    " Ethiopic Khmer Han Hani Hiragana Hira Katakana Kana Hangul Hang Bopomofo ";

bool is_listed(std::string_view word, std::string_view list) {
  return word.find(' ') == word.npos && list.find(concat(' ', word, ' ')) != list.npos;
}

bool is_known_property(std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == text.npos) return is_listed(text, kCategories) || is_listed(text, kBinaryProperties);
  const std::string_view name = text.substr(0, equals);
  const std::string_view value = text.substr(equals + 1);
  if (is_listed(name, " General_Category gc ")) return is_listed(value, kCategories);
  return is_listed(name, " Script sc Script_Extensions scx ") && is_listed(value, kScripts);
}

bool is_among(char letter, std::string_view letters) { return letters.find(letter) != letters.npos; }
bool is_control_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }
bool is_lead_surrogate(char32_t code) { return code >= 0xD800 && code < 0xDC00; }
bool is_trail_surrogate(char32_t code) { return code >= 0xDC00 && code < 0xE000; }

/// Reads a pattern once, without recursion.
class RegexpChecker {
 public:
  explicit RegexpChecker(std::string_view literal) : literal_(literal) {}

  void check() {
    const std::size_t slash = literal_.rfind('/');
    require(literal_.starts_with('/') && slash > 0, "it lacks its closing slash");
    read_flags(literal_.substr(slash + 1));
    rest_ = literal_.substr(1, slash - 1);
    while (!rest_.empty()) read_term();
    require(open_groups_.empty(), "a group is not closed");
    require(highest_reference_ <= captures_, "a reference names no group");
    if (unicode_ || !names_.empty())
      require(std::ranges::includes(names_, named_references_), "a \\k names no group");
  }

 private:
  /// One character, or nothing for an escape such as `\d`.
  using ClassAtom = std::optional<char32_t>;

  /// V8 refuses a pattern with more capture groups than this.
  static constexpr std::uint64_t kMostCaptures = 32'766;

  void require(bool condition, std::string_view cause) const {
    if (!condition) {
      refuse(Code::invalid_params, "JavaScript may not be able to read the RegExp ", excerpt(literal_), ": ",
             cause, "; send it as a string");
    }
  }

  char peek(std::size_t ahead = 0) const { return ahead < rest_.size() ? rest_[ahead] : '\0'; }

  bool take(std::string_view text) {
    const bool found = rest_.starts_with(text);
    if (found) rest_.remove_prefix(text.size());
    return found;
  }

  char32_t take_character() {
    const auto lead = static_cast<unsigned char>(rest_.front());
    const std::size_t size = lead < 0x80 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    char32_t code = size == 1 ? lead : lead & (0x7FU >> size);
    for (const char next : rest_.substr(1, size - 1))
      code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
    rest_.remove_prefix(std::min(size, rest_.size()));
    return code;
  }

  /// Takes as many digits as there are, from `least` up to `most`. A number past 64 bits saturates.
  std::optional<std::uint64_t> take_number(int base, std::size_t least = 1,
                                           std::size_t most = std::string::npos) {
    const std::string_view digits = rest_.substr(0, most);
    std::uint64_t number = UINT64_MAX;
    const auto size = static_cast<std::size_t>(
        std::from_chars(digits.data(), digits.data() + digits.size(), number, base).ptr - digits.data());
    if (size < least) return std::nullopt;
    rest_.remove_prefix(size);
    return number;
  }

  void read_flags(std::string_view flags) {
    for (std::size_t at = 0; at < flags.size(); ++at)
      require(is_among(flags[at], "dgimsuvy") && flags.find(flags[at]) == at,
              "a flag is unknown or repeated");
    sets_ = is_among('v', flags);
    require(!sets_ || !is_among('u', flags), "it has both the u and the v flag");
    unicode_ = sets_ || is_among('u', flags);
  }

  void read_term() {
    if (take_quantifier()) {
      require(std::exchange(repeatable_, false), "a quantifier has nothing to repeat");
      take("?");
    } else if (take("(")) {
      open_group();
    } else if (take(")")) {
      require(!open_groups_.empty(), "a parenthesis closes no group");
      repeatable_ = open_groups_.back();
      open_groups_.pop_back();
    } else if (take("|") || take("^") || take("$") || take("\\b") || take("\\B")) {
      repeatable_ = false;
    } else {
      read_atom();
      repeatable_ = true;
    }
  }

  bool take_quantifier() {
    if (take("*") || take("+") || take("?")) return true;
    const std::string_view start = rest_;
    if (const auto least = take("{") ? take_number(10) : std::nullopt) {
      const auto most = take(",") ? take_number(10) : least;
      if (take("}")) {
        require(!most || *least <= *most, "the bounds of a quantifier are out of order");
        return true;
      }
    }
    rest_ = start;
    return false;
  }

  void open_group() {
    repeatable_ = false;
    if (take("?:")) return open_groups_.push_back(true);
    if (take("?=") || take("?!")) return open_groups_.push_back(!unicode_);
    if (take("?<=") || take("?<!")) return open_groups_.push_back(false);
    if (take("?")) {
      const std::string_view name = take_name();
      require(!name.empty(), "a group has an unknown kind, or a name that is no ASCII identifier");
      require(names_.insert(name).second, "two groups have the same name");
    }
    require(++captures_ <= kMostCaptures, "it has too many groups");
    open_groups_.push_back(true);
  }

  /// Takes `<name>`. Empty if something else comes next.
  std::string_view take_name() {
    if (peek() != '<' || json::is_digit(peek(1))) return {};
    std::size_t end = 1;
    while (is_control_letter(peek(end)) || json::is_digit(peek(end)) || is_among(peek(end), "_$")) ++end;
    if (peek(end) != '>') return {};
    const std::string_view name = rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 1);
    return name;
  }

  void read_atom() {
    if (take("[")) return read_class();
    if (take("\\k")) {
      named_references_.insert(take_name());
      require(named_references_.size() <= kMostCaptures, "it has too many references");
    } else if (!take("\\")) {
      require(!unicode_ || !is_among(peek(), "]{}"), "a bracket or brace stands alone");
      take_character();
    } else if (unicode_ && peek() >= '1' && peek() <= '9') {
      highest_reference_ = std::max(highest_reference_, take_number(10).value_or(0));
    } else {
      read_escape(false);
    }
  }

  void read_class() {
    take("^");
    while (!take("]")) {
      const ClassAtom first = read_class_atom();
      if (peek() != '-' || peek(1) == ']') continue;
      take("-");
      const ClassAtom last = read_class_atom();
      require(!unicode_ || (first && last), "a range ends in a class");
      if (!unicode_) {
        // Without the u flag such a character is two, and each half would have its own neighbour.
        require(first.value_or(0) <= 0xFFFF && last.value_or(0) <= 0xFFFF,
                "a range past U+FFFF needs the u flag");
      }
      require(!first || !last || *first <= *last, "a range is out of order");
    }
  }

  ClassAtom read_class_atom() {
    require(!rest_.empty(), "a class is not closed");
    if (take("\\")) return read_escape(true);
    const bool is_doubled = peek() == peek(1) && is_among(peek(), "&!#$%*+,.:;<=>?@^`~");
    require(!sets_ || !(is_doubled || is_among(peek(), "()[{}/-|")),
            "the gateway cannot check the set operations of the v flag");
    return take_character();
  }

  /// What follows a backslash.
  ClassAtom read_escape(bool in_class) {
    require(!rest_.empty(), "it ends in a backslash");
    const char letter = peek();
    if (letter == 'c') return read_control(in_class);
    if (letter >= '0' && letter <= '7') {
      require(!unicode_ || (letter == '0' && !json::is_digit(peek(1))), "the u flag allows no octal escape");
      return static_cast<char32_t>(take_number(8, 1, letter <= '3' ? 3 : 2).value_or(0));
    }
    const char32_t itself = take_character();
    if (is_among(letter, "dDsSwW")) return std::nullopt;
    if (const std::size_t at = std::string_view("btnvfr").find(letter); at != std::string_view::npos)
      return static_cast<char32_t>('\b' + at);
    if (unicode_ && (letter == 'p' || letter == 'P')) return read_property(), std::nullopt;
    if (const auto code = letter == 'x'   ? take_number(16, 2, 2)
                          : letter == 'u' ? take_code_point()
                                          : std::nullopt)
      return static_cast<char32_t>(*code);
    // In a class this is a fault only if a group has a name, which is not known yet.
    if (letter == 'k') named_references_.insert("");
    require(!unicode_ || is_among(letter, "^$\\.*+?()[]{}|/") || (in_class && letter == '-'),
            "the u flag does not allow one of its escapes");
    return itself;
  }

  ClassAtom read_control(bool in_class) {
    const char letter = peek(1);
    if (is_control_letter(letter) || (in_class && !unicode_ && (json::is_digit(letter) || letter == '_'))) {
      rest_.remove_prefix(2);
      return static_cast<char32_t>(letter % 32);
    }
    require(!unicode_, "\\c needs a letter");
    return '\\';
  }

  /// What follows `\u`.
  std::optional<std::uint64_t> take_code_point() {
    if (unicode_ && take("{")) {
      const auto code = take_number(16);
      require(code && *code <= 0x10FFFF && take("}"), "a \\u{} escape is malformed");
      return code;
    }
    const auto code = take_number(16, 4, 4);
    if (!unicode_ || !code || !is_lead_surrogate(static_cast<char32_t>(*code))) return code;
    const std::string_view after_lead = rest_;
    const auto trail = take("\\u") ? take_number(16, 4, 4) : std::nullopt;
    if (trail && is_trail_surrogate(static_cast<char32_t>(*trail)))
      return 0x10000 + ((*code - 0xD800) << 10U) + (*trail - 0xDC00);
    rest_ = after_lead;
    return code;
  }

  void read_property() {
    const std::size_t end = take("{") ? rest_.find('}') : rest_.npos;
    require(end != rest_.npos && is_known_property(rest_.substr(0, end)),
            "the gateway does not know one of its \\p properties");
    rest_.remove_prefix(end + 1);
  }

  std::string_view literal_;
  std::string_view rest_;
  bool unicode_ = false;
  bool sets_ = false;
  /// Whether a quantifier may come next, and whether one may follow each open group.
  bool repeatable_ = false;
  std::vector<bool> open_groups_;
  std::uint64_t captures_ = 0;
  std::uint64_t highest_reference_ = 0;
  std::set<std::string_view> names_;
  /// A malformed reference is recorded as an empty name, which matches no group.
  std::set<std::string_view> named_references_;
};

}  // namespace

void require_readable_regexp(std::string_view literal) { RegexpChecker(literal).check(); }

}  // namespace rpcgate::codec
