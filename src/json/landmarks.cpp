#include "json/landmarks.hpp"

#include "json/scan.hpp"

namespace rpcgate::json {

std::string_view Landmarks::next() {
  while (!rest_.empty()) {
    const char letter = rest_.front();
    const std::string_view token = take(letter == '"' ? string_size() : 1);
    if (letter == '[' || letter == ']' || letter == '{' || letter == '}') return token;
    if (letter != '"') continue;
    while (!rest_.empty() && is_space(rest_.front())) rest_.remove_prefix(1);
    if (rest_.starts_with(':')) return token;
  }
  return {};
}

std::string_view Landmarks::take(std::size_t size) {
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

std::size_t Landmarks::string_size() const {
  for (std::size_t at = rest_.find('"', 1);; at = rest_.find('"', at + 1)) {
    const std::size_t backslashes = at - 1 - rest_.find_last_not_of('\\', at - 1);
    if (backslashes % 2 == 0) return at + 1;
  }
}

}  // namespace rpcgate::json
