#include "json/scan.hpp"

#include "json/block_scan.hpp"
#include "json/string.hpp"

namespace rpcgate::json {
namespace {

/// Relies on the NUL that ends a std::string: no rule accepts it, so no step needs a bounds check.
class Scanner {
 public:
  Scanner(const std::string& text, std::size_t max_depth)
      : begin_(text.data()), end_(begin_ + text.size()), at_(begin_), max_depth_(max_depth) {}

  ScanResult run() && {
    while (value() && after_value()) {
    }
    return std::move(result_);
  }

 private:
  /// Reads a scalar, or opens containers up to their first scalar or their end.
  bool value() {
    for (;;) {
      skip_space();
      const char first = *at_;
      if (first != '[' && first != '{') return scalar();
      if (!open()) return false;
      skip_space();
      if (*at_ == closer_of(first)) return true;
      if (first == '{' && !key()) return false;
    }
  }

  /// Closes containers up to the next comma. False at the end of the text.
  bool after_value() {
    for (;;) {
      skip_space();
      if (depth_ == 0) return at_ != end_ && fail("text after the value");
      const char opener = begin_[result_.spans[innermost_].begin];
      if (*at_ == ',') {
        ++at_;
        return opener == '[' || key();
      }
      if (*at_ != closer_of(opener)) return fail(opener == '[' ? "expected , or ]" : "expected , or }");
      close();
    }
  }

  // While a container is open, its `end` holds the index of its parent: the spans double as the stack.
  bool open() {
    if (++depth_ > max_depth_) return fail("nested too deeply", ScanResult::Status::too_deep);
    if (result_.spans.empty()) result_.spans.reserve(16);
    result_.spans.push_back({offset(), innermost_});
    innermost_ = static_cast<std::uint32_t>(result_.spans.size() - 1);
    ++at_;
    return true;
  }

  void close() {
    ++at_;
    --depth_;
    Span& span = result_.spans[innermost_];
    innermost_ = span.end;
    span.end = offset();
    // A small container holds only small ones, which are gone: it is the last.
    if (span.end - span.begin < kIndexedSize) result_.spans.pop_back();
  }

  bool key() {
    skip_space();
    if (*at_ != '"') return fail("expected a member name in double quotes");
    if (!string()) return false;
    skip_space();
    return take(':') || fail("expected :");
  }

  bool scalar() {
    if (*at_ == '"') return string();
    if (*at_ == '-' || is_digit(*at_)) return number();
    for (const std::string_view word : {"true", "false", "null"}) {
      if (!rest().starts_with(word)) continue;
      at_ += word.size();
      return true;
    }
    return fail("expected a value");
  }

  bool number() {
    take('-');
    if (!take('0') && !digits()) return false;
    if (take('.') && !digits()) return false;
    if (!take('e') && !take('E')) return true;
    if (!take('+')) take('-');
    return digits();
  }

  bool digits() {
    if (!is_digit(*at_)) return fail("expected a digit");
    while (is_digit(*at_)) ++at_;
    return true;
  }

  bool string() {
    const std::uint32_t begin = offset();
    for (++at_; !take('"');) {
      const auto byte = static_cast<unsigned char>(*at_);
      if (byte < ' ') return fail("a control character in a string must be escaped");
      if (byte == '\\') {
        if (!escape()) return false;
        continue;
      }
      const std::size_t length = byte < 0x80 ? 1 : utf8_sequence_length(rest());
      if (length == 0) return fail("invalid UTF-8");
      at_ += length;
    }
    if (offset() - begin >= kIndexedSize) result_.spans.push_back({begin, offset()});
    return true;
  }

  bool escape() {
    ++at_;
    if (!take('u')) {
      const bool known = std::string_view("\"\\/bfnrt").find(*at_) != std::string_view::npos;
      return known ? take(*at_) : fail("unknown escape");
    }
    for (int i = 0; i < 4; ++i, ++at_) {
      if (!is_hex_digit(*at_)) return fail("expected four hex digits");
    }
    return true;
  }

  void skip_space() {
    for (; is_space(*at_); ++at_) result_.has_line_breaks |= depth_ > 0 && (*at_ == '\n' || *at_ == '\r');
  }

  bool take(char expected) {
    if (*at_ != expected) return false;
    ++at_;
    return true;
  }

  bool fail(std::string_view cause, ScanResult::Status status = ScanResult::Status::malformed) {
    result_.status = status;
    result_.offset = offset();
    result_.cause = at_ == end_ ? "the text ends too early" : cause;
    return false;
  }

  std::uint32_t offset() const { return static_cast<std::uint32_t>(at_ - begin_); }
  std::string_view rest() const { return {at_, end_}; }

  const char* begin_;
  const char* end_;
  const char* at_;
  std::size_t max_depth_;
  std::size_t depth_ = 0;
  std::uint32_t innermost_ = 0;
  ScanResult result_;
};

}  // namespace

ScanResult scan(const std::string& text, std::size_t max_depth) {
  ScanResult result;
  if (!block_scans().front().accepts(text, max_depth, result)) result = scan_bytewise(text, max_depth);
  return result;
}

ScanResult scan_bytewise(const std::string& text, std::size_t max_depth) {
  return Scanner(text, max_depth).run();
}

}  // namespace rpcgate::json
