#include "core/rewrite.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "core/target.hpp"

namespace rpcgate {
namespace {

/// Whether the word starts in this range, or an escape that could be one of its letters: \u0041 to \u007a.
bool may_start_in(std::string_view json, std::size_t begin, std::size_t end, std::string_view word) {
  for (std::size_t at = begin; at < end; ++at) {
    if (json[at] == word[0] && json.substr(at).starts_with(word)) return true;
    if (json[at] == '\\' && json.substr(at + 1).starts_with("u00") && json.substr(at + 4, 1) >= "4" &&
        json.substr(at + 4, 1) <= "7")
      return true;
  }
  return false;
}

/// Looks for the first two letters of either in a whole block at once. memmem takes several times as long.
bool may_spell(std::string_view json, std::string_view word) {
  using Letters [[gnu::vector_size(16)]] = char;
  constexpr std::size_t kBlock = 4 * sizeof(Letters);
  const auto letters_at = [&](std::size_t at) {
    Letters letters;
    std::memcpy(&letters, json.data() + at, sizeof letters);
    return letters;
  };
  const Letters first = Letters{} + word[0];
  const Letters second = Letters{} + word[1];
  const auto starts_at = [&](std::size_t at) {
    const Letters here = letters_at(at);
    const Letters next = letters_at(at + 1);
    return ((here == first) & (next == second)) | ((here == '\\') & (next == 'u'));
  };
  std::size_t at = 0;
  for (; at + kBlock < json.size(); at += kBlock) {
    const auto hits = std::bit_cast<std::array<std::uint64_t, 2>>(starts_at(at) | starts_at(at + 16) |
                                                                  starts_at(at + 32) | starts_at(at + 48));
    if ((hits[0] | hits[1]) != 0 && may_start_in(json, at, at + kBlock, word)) return true;
  }
  return json.size() >= word.size() && may_start_in(json, at, json.size(), word);
}

}  // namespace

Value with_member(const Value& object, const Value& name, Value value) {
  std::vector<Member> members = object.members();
  const std::string text = name.text();
  std::erase_if(members, [&](const Member& member) { return member.name.equals(text); });
  members.push_back({name, std::move(value)});
  return Value::object(std::move(members));
}

bool may_mention(const Value& value, std::string_view word) {
  if (value.is_slice()) return may_spell(value.json(), word);
  if (const Rich* rich = value.rich())
    return may_mention(rich->plain, word) || may_mention(rich->detail, word);
  return std::ranges::any_of(value.tree_items(),
                             [&](const Value& item) { return may_mention(item, word); }) ||
         std::ranges::any_of(value.tree_members(), [&](const Member& member) {
           return may_mention(member.name, word) || may_mention(member.value, word);
         });
}

std::string_view describe(const Value& value) {
  switch (value.kind()) {
    case Kind::undefined: return "undefined";
    case Kind::null: return "null";
    case Kind::boolean: return "a boolean";
    case Kind::number: return "a number";
    case Kind::string: return "a string";
    case Kind::array: return "an array";
    case Kind::object: return "an object";
    case Kind::rich: return "a typed value";
    case Kind::stream: return "a stream";
    case Kind::pending: return "a promise";
    case Kind::target: break;
  }
  return value.target()->is_function() ? "a function" : "a reference (a remote object or function)";
}

}  // namespace rpcgate
