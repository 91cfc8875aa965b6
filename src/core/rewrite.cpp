#include "core/rewrite.hpp"

#include <algorithm>
#include <cstring>

#include "core/target.hpp"

namespace rpcgate {
namespace {

bool may_spell(std::string_view json, std::string_view word) {
  if (json.size() < word.size()) return false;
  if (memmem(json.data(), json.size(), word.data(), word.size()) != nullptr) return true;
  // A letter may also be written as an escape, \u0041 to \u007a.
  for (std::size_t at = json.find("\\u00"); at != std::string_view::npos; at = json.find("\\u00", at + 1)) {
    if (json[at + 4] >= '4' && json[at + 4] <= '7') return true;
  }
  return false;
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
