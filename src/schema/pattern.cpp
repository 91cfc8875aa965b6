#include "schema/pattern.hpp"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <algorithm>
#include <array>
#include <limits>
#include <new>
#include <stdexcept>
#include <string>

#include "json/string.hpp"
#include "schema/pattern_syntax.hpp"

namespace rpcgate::schema {
namespace {

constexpr std::uint32_t kLikeJavaScript = PCRE2_UTF | PCRE2_ALT_BSUX | PCRE2_ALLOW_EMPTY_CLASS |
                                          PCRE2_DOLLAR_ENDONLY | PCRE2_MATCH_UNSET_BACKREF |
                                          PCRE2_NEVER_BACKSLASH_C;
constexpr std::uint32_t kBacktrackingKiB = 4096;
constexpr std::size_t kStepsPerItem = 2;

template <class T>
std::unique_ptr<T, void (*)(T*)> owned(T* object, void (*release)(T*)) {
  if (object == nullptr) throw std::bad_alloc();
  return {object, release};
}

PCRE2_SPTR code_units(std::string_view text) {
  return reinterpret_cast<PCRE2_SPTR>(text.empty() ? "" : text.data());
}

/// PCRE2's own match limit starts anew at each position and does not count the characters of a run, so it
/// lets `[a-z]*\d` take quadratic time. This is called before each item of the pattern, and counts both.
struct Meter {
  static int charge(pcre2_callout_block* block, void* self) {
    Meter& meter = *static_cast<Meter*>(self);
    const auto [from, to] = std::minmax(meter.position, block->current_position);
    const std::size_t cost = kStepsPerItem + (to - from);
    if (cost > meter.steps) return PCRE2_ERROR_CALLOUT;
    meter.steps -= cost;
    meter.position = block->current_position;
    return 0;
  }

  std::size_t& steps;
  std::size_t position = 0;
};

pcre2_code* compile_pcre2(std::string_view source, int& error) {
  const auto context = owned(pcre2_compile_context_create(nullptr), pcre2_compile_context_free);
  pcre2_set_newline(context.get(), PCRE2_NEWLINE_LF);
  pcre2_set_compile_extra_options(context.get(), PCRE2_EXTRA_ALT_BSUX | PCRE2_EXTRA_ALLOW_SURROGATE_ESCAPES);
  PCRE2_SIZE offset = 0;
  return pcre2_compile(code_units(source), source.size(), kLikeJavaScript | PCRE2_AUTO_CALLOUT, &error,
                       &offset, context.get());
}

}  // namespace

Pattern::Pattern(std::string_view source) {
  int error = 0;
  pcre2_code* code = compile_pcre2(to_pcre2_syntax(source), error);
  // Respelling makes a pattern larger. One that fits only as written keeps PCRE2's meaning of `.` and `\s`.
  if (error == PCRE2_ERROR_PATTERN_TOO_LARGE) code = compile_pcre2(source, error);
  if (code == nullptr) {
    std::array<PCRE2_UCHAR, 256> cause{};
    pcre2_get_error_message(error, cause.data(), cause.size());
    throw std::invalid_argument(reinterpret_cast<const char*>(cause.data()));
  }
  code_ = owned(code, pcre2_code_free);
}

std::optional<bool> Pattern::search(std::string_view text, std::size_t& steps) const {
  const std::string subject = json::well_formed(text);
  Meter meter{steps};
  const auto found = owned(pcre2_match_data_create(1, nullptr), pcre2_match_data_free);
  const auto context = owned(pcre2_match_context_create(nullptr), pcre2_match_context_free);
  pcre2_set_callout(context.get(), Meter::charge, &meter);
  pcre2_set_match_limit(context.get(), std::numeric_limits<std::uint32_t>::max());
  pcre2_set_heap_limit(context.get(), kBacktrackingKiB);

  int result =
      pcre2_match(code_.get(), code_units(subject), subject.size(), 0, 0, found.get(), context.get());
  if (result == PCRE2_ERROR_HEAPLIMIT) {
    // A group repeated over a long text. The slower matcher keeps no trail to go back along.
    std::array<int, 1024> workspace{};
    pcre2_set_depth_limit(context.get(), 64);
    result = pcre2_dfa_match(code_.get(), code_units(subject), subject.size(), 0, PCRE2_DFA_SHORTEST,
                             found.get(), context.get(), workspace.data(), workspace.size());
  }
  if (result < 0 && result != PCRE2_ERROR_NOMATCH) return std::nullopt;
  return result >= 0;
}

}  // namespace rpcgate::schema
