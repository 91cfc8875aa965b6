#include "json/outline.hpp"

#include "json/scan.hpp"
#include "json/walk.hpp"

namespace rpcgate::json {
namespace {

constexpr std::size_t kLongestScalar = 1024;
constexpr std::size_t kLongestOutline = std::size_t{1} << 20U;

bool is_valid(const std::string& text, std::size_t depth) {
  return scan(text, depth).status == ScanResult::Status::valid;
}

std::string_view scalar_or_null(std::string_view text, std::string_view container) {
  // A value that runs to the very end may have been cut: `12` of `123`.
  const bool whole = text.end() != container.end();
  return whole && text.size() <= kLongestScalar && is_valid(std::string(text), 0) ? text : "null";
}

void separate(std::string& out) {
  if (out.back() != '{' && out.back() != '[') out += ',';
}

void append_members(std::string& out, std::string_view object) {
  Walker walker(object);
  while (out.size() < kLongestOutline) {
    const std::string_view name = walker.next();
    const std::string_view value = walker.next();
    if (value.empty() || !scalar_or_null(name, object).starts_with('"')) return;
    separate(out);
    out.append(name).append(":").append(scalar_or_null(value, object));
  }
}

/// The longest run of whole members at the end of `tail`, as an object.
std::string last_members(std::string_view tail) {
  if (tail.size() > kLongestScalar) tail.remove_prefix(tail.size() - kLongestScalar);
  for (std::size_t comma = tail.find(','); comma != std::string_view::npos;
       comma = tail.find(',', comma + 1)) {
    std::string candidate = std::string("{").append(tail.substr(comma + 1));
    if (is_valid(candidate, 8)) return candidate;
  }
  return "{}";
}

void append_object(std::string& out, std::string_view head, std::string_view tail) {
  out += '{';
  append_members(out, head);
  append_members(out, last_members(tail));
  out += '}';
}

void append_scalars(std::string& out, std::string_view array) {
  out += '[';
  Walker walker(array);
  for (std::string_view item = walker.next(); !item.empty() && out.size() < kLongestOutline;
       item = walker.next()) {
    separate(out);
    out += scalar_or_null(item, array);
  }
  out += ']';
}

}  // namespace

std::string outline(std::string_view head, std::string_view tail) {
  head = trim(head);
  std::string out;
  if (head.starts_with('{')) {
    append_object(out, head, tail);
    return out;
  }
  if (!head.starts_with('[')) return "null";
  out += '[';
  Walker walker(head);
  for (std::string_view item = walker.next(); !item.empty() && out.size() < kLongestOutline;
       item = walker.next()) {
    separate(out);
    if (item.starts_with('{')) {
      append_object(out, item, {});
    } else if (item.starts_with('[') && out.ends_with("\",")) {
      append_scalars(out, item);
    } else {
      out += scalar_or_null(item, head);
    }
  }
  return out + ']';
}

}  // namespace rpcgate::json
