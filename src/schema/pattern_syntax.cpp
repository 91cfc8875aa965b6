#include "schema/pattern_syntax.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "core/text.hpp"

namespace rpcgate::schema {
namespace {

constexpr std::string_view kSpaceRanges =
    R"(\t-\r\u0020\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff)";
constexpr std::string_view kNonSpaceRanges =
    R"(\u0000-\u0008\u000e-\u001f!-\u009f\u00a1-\u167f\u1681-\u1fff\u200b-\u2027\u202a-\u202e)"
    R"(\u2030-\u205e\u2060-\u2fff\u3001-\ufefe\uff00-\u{10ffff})";
// PCRE2 10.42 mistakes a negated class that holds both \W or \D and a property.
constexpr std::string_view kNonDigitRanges = R"(\u0000-/:-\u{10ffff})";
constexpr std::string_view kNonWordRanges = R"(\u0000-/:-@\[-\^`{-\u{10ffff})";

/// PCRE2 knows Unicode's general categories only by their short names.
constexpr std::string_view kCategoryNames =
    " Letter=L Cased_Letter=L& LC=L& Uppercase_Letter=Lu Lowercase_Letter=Ll Titlecase_Letter=Lt"
    " Modifier_Letter=Lm Other_Letter=Lo Mark=M Combining_Mark=M Nonspacing_Mark=Mn Spacing_Mark=Mc"
    " Enclosing_Mark=Me Number=N Decimal_Number=Nd digit=Nd Letter_Number=Nl Other_Number=No Punctuation=P"
    " punct=P Connector_Punctuation=Pc Dash_Punctuation=Pd Open_Punctuation=Ps Close_Punctuation=Pe"
    " Initial_Punctuation=Pi Final_Punctuation=Pf Other_Punctuation=Po Symbol=S Math_Symbol=Sm"
    " Currency_Symbol=Sc Modifier_Symbol=Sk Other_Symbol=So Separator=Z Space_Separator=Zs Line_Separator=Zl"
    " Paragraph_Separator=Zp Other=C Control=Cc cntrl=Cc Format=Cf Surrogate=Cs Private_Use=Co Unassigned=Cn"
    " Assigned=^Cn ";

std::string_view short_property_name(std::string_view name) {
  if (name.starts_with("gc=") || name.starts_with("General_Category="))
    name.remove_prefix(name.find('=') + 1);
  const std::size_t entry = kCategoryNames.find(concat(' ', name, '='));
  if (entry == std::string_view::npos) return name;
  const std::string_view rest = kCategoryNames.substr(entry + name.size() + 2);
  return rest.substr(0, rest.find(' '));
}

/// The number in exactly `digits` hexadecimal digits at the start of `text`.
std::optional<unsigned> leading_hex(std::string_view text, std::size_t digits) {
  if (text.size() < digits) return std::nullopt;
  unsigned number = 0;
  const char* end = text.data() + digits;
  return std::from_chars(text.data(), end, number, 16).ptr == end ? std::optional(number) : std::nullopt;
}

std::string code_point_escape(unsigned code_point) {
  std::array<char, 8> digits{};
  char* end = std::to_chars(digits.data(), digits.data() + digits.size(), code_point, 16).ptr;
  return concat("\\u{", std::string_view(digits.data(), end), '}');
}

bool starts_with_set_escape(std::string_view text) {
  return text.size() > 1 && text[0] == '\\' &&
         std::string_view("dDsSwWpP").find(text[1]) != std::string::npos;
}

class Respeller {
 public:
  explicit Respeller(std::string_view source) : rest_(source) {}

  std::string run() && {
    // A search finds the same without a leading `.*`, and does not go over the text again from each position.
    if (rest_.starts_with(".*") && rest_.find_first_of("+?*{", 2) != 2) rest_.remove_prefix(2);
    std::string out;
    while (!rest_.empty()) out += token();
    return multiline_ ? "(*ANYCRLF)" + out : out;
  }

 private:
  /// The inline flags that change how the pattern itself is read.
  struct Flags {
    bool dot_all = false;
    bool verbose = false;
  };

  bool skip(std::string_view prefix) {
    if (!rest_.starts_with(prefix)) return false;
    rest_.remove_prefix(prefix.size());
    return true;
  }

  std::string take(std::size_t count) {
    std::string taken(rest_.substr(0, count));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  /// Takes all that is left if `end` never comes.
  std::string take_through(std::string_view end) {
    return take(std::min(rest_.find(end), rest_.size()) + end.size());
  }

  std::string token() {
    if (rest_.starts_with("(?#")) return take_through(")");
    if (flags_.back().verbose && rest_.starts_with('#')) return take_through("\n");
    if (skip("\\k<")) return "\\k<" + group_name();
    if (skip("\\Z")) return "\\z";
    if (skip("\\s")) return concat('[', kSpaceRanges, ']');
    if (skip("\\S")) return concat("[^", kSpaceRanges, ']');
    if (rest_.starts_with('\\')) return escape();
    if (skip("[")) return character_class();
    if (skip("(")) return '(' + group_opening();
    if (skip(".")) return flags_.back().dot_all ? "." : R"([^\n\r\u2028\u2029])";
    if (rest_.starts_with(')') && flags_.size() > 1) flags_.pop_back();
    return take(1);
  }

  std::string group_opening() {
    flags_.push_back(flags_.back());
    if (rest_.starts_with("?<=") || rest_.starts_with("?<!")) return take(3);
    if (skip("?<")) return "?<" + group_name();
    const std::size_t end = rest_.find_first_not_of("imnsxJU-", 1);
    if (!rest_.starts_with('?') || end == std::string_view::npos) return {};
    if (rest_[end] != ')' && rest_[end] != ':') return {};
    // Flags without a group of their own last to the end of the group around them.
    if (rest_[end] == ')') flags_.pop_back();
    set_flags(rest_.substr(0, end));
    return take(end + 1);
  }

  void set_flags(std::string_view letters) {
    bool on = true;
    for (const char letter : letters) {
      if (letter == '-') on = false;
      if (letter == 's') flags_.back().dot_all = on;
      if (letter == 'x') flags_.back().verbose = on;
      if (letter == 'm') multiline_ = true;
    }
  }

  /// Takes a name with its `>`. JavaScript allows `$` in one, and any length.
  std::string group_name() {
    constexpr std::size_t kLongestName = 32;
    std::string name = take_through(">");
    if (!name.ends_with('>') || (name.size() <= kLongestName + 1 && name.find('$') == std::string::npos)) {
      return name;
    }
    return concat("_renamed_", renamed_.emplace(name, renamed_.size()).first->second, '>');
  }

  std::string escape() {
    if (rest_.starts_with("\\Q")) return take_through("\\E");
    if (rest_.starts_with("\\c")) return take(3);
    if (skip("\\v")) return "\\u000b";
    if (skip("\\x{")) return "\\u{" + take_through("}");
    if (rest_.starts_with("\\p{") || rest_.starts_with("\\P{")) return property();
    if (const std::optional<unsigned> code_point = astral_escape()) return code_point_escape(*code_point);
    return take(2);
  }

  std::string property() {
    const std::string opening = take(3);
    const std::string name = take(rest_.find('}'));
    return concat(opening, short_property_name(name), take(1));
  }

  /// Takes a surrogate pair, or Python's `\U0001F600`.
  std::optional<unsigned> astral_escape() {
    if (rest_.starts_with("\\U")) {
      const std::optional<unsigned> code_point = leading_hex(rest_.substr(2), 8);
      if (code_point) rest_.remove_prefix(10);
      return code_point;
    }
    if (rest_.size() < 12 || !rest_.starts_with("\\u") || rest_.substr(6, 2) != "\\u") return std::nullopt;
    const unsigned high = leading_hex(rest_.substr(2), 4).value_or(0) - 0xD800;
    const unsigned low = leading_hex(rest_.substr(8), 4).value_or(0) - 0xDC00;
    if (high >= 0x400 || low >= 0x400) return std::nullopt;
    rest_.remove_prefix(12);
    return 0x10000 + high * 0x400 + low;
  }

  std::string character_class() {
    if (skip("]")) return R"([^\u0000-\u{10ffff}])";
    if (skip("^]")) return R"([\u0000-\u{10ffff}])";
    std::string out = skip("^") ? "[^" : "[";
    while (!rest_.empty() && !rest_.starts_with(']')) {
      const bool is_set = starts_with_set_escape(rest_);
      out += class_member();
      // Next to a set such as `\w`, a hyphen stands for itself.
      if (rest_.starts_with('-') && (is_set || starts_with_set_escape(rest_.substr(1)))) {
        out += '\\' + take(1);
      }
    }
    return out + take(1);
  }

  std::string class_member() {
    if (skip("\\s")) return std::string(kSpaceRanges);
    if (skip("\\S")) return std::string(kNonSpaceRanges);
    if (skip("\\D")) return std::string(kNonDigitRanges);
    if (skip("\\W")) return std::string(kNonWordRanges);
    if (rest_.starts_with('\\')) return escape();
    if (at_posix_class()) return take_through(":]");
    // PCRE2 would read `[.a.]`, `[:a:]` and `[=a=]` as POSIX syntax.
    return rest_.substr(0, 1).find_first_of("[.:=") == 0 ? '\\' + take(1) : take(1);
  }

  bool at_posix_class() const {
    if (!rest_.starts_with("[:")) return false;
    const std::size_t end = rest_.find_first_not_of("^<>abcdefghijklmnopqrstuvwxyz", 2);
    return end != std::string_view::npos && end > 2 && rest_.substr(end, 2) == ":]";
  }

  std::string_view rest_;
  /// One for each open group, after one for the whole pattern.
  std::vector<Flags> flags_{Flags{}};
  std::map<std::string, std::size_t> renamed_;
  bool multiline_ = false;
};

}  // namespace

std::string to_pcre2_syntax(std::string_view source) { return Respeller(source).run(); }

}  // namespace rpcgate::schema
