#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/value.hpp"

/// Building blocks for passes over a value. Each shares all that it does not change.
namespace rpcgate {

/// A changed value, or nothing where it stays as it is.
using Rewritten = std::optional<Value>;

/// Applies `rewrite` to the items of an array, the values of an object, or the plain form of a rich value.
template <class Rewrite>
Rewritten rewrite_children(const Value& value, const Rewrite& rewrite) {
  bool changed = false;
  const auto update = [&](Value& child) {
    if (Rewritten replacement = rewrite(std::as_const(child))) {
      child = std::move(*replacement);
      changed = true;
    }
  };
  if (value.is(Kind::array)) {
    std::vector<Value> items = value.items();
    for (Value& item : items) update(item);
    if (changed) return Value::array(std::move(items));
  } else if (value.is(Kind::object)) {
    std::vector<Member> members = value.members();
    for (Member& member : members) update(member.value);
    if (changed) return Value::object(std::move(members));
  } else if (value.rich()) {
    Rich rich = *value.rich();
    update(rich.plain);
    if (changed) return Value(std::move(rich));
  }
  return std::nullopt;
}

/// Replaces the targets, streams or pending results (as `traits` says) anywhere in a value.
template <class Replace>
Value replace_live(const Value& value, unsigned traits, const Replace& replace) {
  if (!value.has(traits)) return value;
  if (value.height() == 0) return replace(value);
  return *rewrite_children(
      value, [&](const Value& child) -> Rewritten { return replace_live(child, traits, replace); });
}

/// Visits the targets, streams or pending results (as `traits` says) anywhere in a value.
template <class Visit>
void for_each_live(const Value& value, unsigned traits, const Visit& visit) {
  if (!value.has(traits)) return;
  if (value.height() == 0) return visit(value);
  if (value.rich()) return for_each_live(value.rich()->plain, traits, visit);
  for (const Value& item : value.tree_items()) for_each_live(item, traits, visit);
  for (const Member& member : value.tree_members()) for_each_live(member.value, traits, visit);
}

/// An object without the members that `unwanted` picks.
template <class Predicate>
Value without_members(const Value& object, const Predicate& unwanted) {
  std::vector<Member> members = object.members();
  return std::erase_if(members, unwanted) > 0 ? Value::object(std::move(members)) : object;
}

/// An object with `name` set, in place of any member of that name.
Value with_member(const Value& object, const Value& name, Value value);

/// False if no string or member name in the value can contain `word`, which is ASCII letters and `_`.
/// It searches the text and builds nothing, so that passes can skip plain data.
bool may_mention(const Value& value, std::string_view word);

/// What a value is, for messages: "a number", "a function".
std::string_view describe(const Value& value);

}  // namespace rpcgate
