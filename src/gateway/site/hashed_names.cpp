#include "gateway/site/hashed_names.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

enum class NameCharacter { digit, lower, upper, other };

NameCharacter name_character(char each) {
  if (each >= '0' && each <= '9') return NameCharacter::digit;
  if (each >= 'a' && each <= 'z') return NameCharacter::lower;
  return each >= 'A' && each <= 'Z' ? NameCharacter::upper : NameCharacter::other;
}

/// How often the kind of character changes. Words, dates and versions change it seldom.
std::size_t count_kind_changes(std::string_view part) {
  std::size_t changes = 0;
  for (std::size_t i = 1; i < part.size(); ++i) {
    const NameCharacter before = name_character(part[i - 1]);
    const NameCharacter after = name_character(part[i]);
    const bool is_word = before == NameCharacter::upper && after == NameCharacter::lower;
    if (before != after && !is_word && before != NameCharacter::other && after != NameCharacter::other)
      ++changes;
  }
  return changes;
}

bool is_hash_part(std::string_view part, char separator) {
  constexpr std::size_t kShortestHash = 8;
  if (part.size() < kShortestHash) return false;
  const std::size_t changes = count_kind_changes(part);
  // Vite and esbuild write eight characters of base 64 or base 32.
  if (part.find_first_not_of("0123456789abcdef") != std::string_view::npos)
    return part.size() == kShortestHash && changes >= 4;
  const auto letters = std::ranges::count(part, NameCharacter::lower, name_character);
  return letters >= 2 && changes >= (separator == '.' ? 1U : 2U);
}

}  // namespace

bool has_content_hash(std::string_view file_name) {
  // A UUID has four dashes, and names a thing whose content may change.
  if (std::ranges::count(file_name, '-') >= 4) return false;
  const std::string_view stem = file_name.substr(0, file_name.rfind('.'));
  for (std::size_t start = stem.find_first_of(".-"); start != std::string_view::npos;) {
    const std::size_t end = stem.find_first_of(".-", start + 1);
    if (is_hash_part(stem.substr(start + 1, end - start - 1), stem[start])) return true;
    start = end;
  }
  return false;
}

}  // namespace rpcgate::gateway
