#include "dialect/capnweb/arrays.hpp"

#include "core/fault.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

bool is_container(const Value& value) { return value.is(Kind::array) || value.is(Kind::object); }

std::size_t closing_quote(std::string_view text, std::size_t opening) {
  for (std::size_t at = text.find('"', opening + 1);; at = text.find('"', at + 1)) {
    const std::size_t backslashes = at - 1 - text.find_last_not_of('\\', at - 1);
    if (backslashes % 2 == 0) return at;
  }
}

}  // namespace

void refuse_too_deep() {
  refuse(Code::too_large, "the value nests deeper than the ", kDeepestValue,
         " levels that capnweb reads (depth)");
}

Value wrap_arrays(const Value& slice, std::size_t depth) {
  const std::string_view text = slice.json();
  if (!is_container(slice)) return slice;
  std::string wrapped;
  std::size_t copied = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') at = closing_quote(text, at);
    if ((letter == '[' || letter == '{') && ++depth > kDeepestValue) refuse_too_deep();
    if (letter == ']' || letter == '}') --depth;
    if (letter != '[' && letter != ']') continue;
    if (wrapped.empty()) wrapped.reserve(text.size() + text.size() / 8 + 2);
    wrapped.append(text, copied, at + 1 - copied).push_back(letter);
    copied = at + 1;
  }
  return copied == 0 ? slice : Value::from_json(std::move(wrapped.append(text, copied)));
}

std::optional<Value> unwrap_arrays(const Value& slice) {
  const std::string_view text = slice.json();
  if (!is_container(slice) || text.find('[') == std::string_view::npos) return slice;
  std::string plain;
  std::size_t copied = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') at = closing_quote(text, at);
    if (letter != '[' && letter != ']') continue;
    const std::size_t twin = text.find_first_not_of(' ', at + 1);
    if (twin == std::string_view::npos || text[twin] != letter) return std::nullopt;
    if (plain.empty()) plain.reserve(text.size());
    plain.append(text, copied, at + 1 - copied);
    at = twin;
    copied = twin + 1;
  }
  return copied == 0 ? slice : Value::from_json(std::move(plain.append(text, copied)));
}

}  // namespace rpcgate::dialect::capnweb
