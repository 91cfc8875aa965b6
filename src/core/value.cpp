#include "core/value.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <map>
#include <memory>

#include "core/memory.hpp"
#include "core/promise.hpp"
#include "core/stream.hpp"
#include "json/name_index.hpp"
#include "json/string.hpp"
#include "json/walk.hpp"

namespace rpcgate {
namespace {

/// A live value weighs about as much as the marker that it becomes on the wire.
constexpr std::size_t kLiveWeight = 16;

/// The children of an array or object in a buffer.
struct Directory {
  std::vector<std::string_view> values;
  std::optional<json::NameIndex> names;
};

struct Buffer final : RefCounted {
  Buffer(std::string json, std::optional<std::vector<json::Span>> scanned)
      : text(std::move(json)), spans(std::move(scanned)) {}

  json::Index index() {
    if (text.size() < json::kIndexedSize) return {};
    if (!spans) spans = json::scan(text, std::numeric_limits<std::size_t>::max()).spans;
    return {text.data(), *spans};
  }

  const Directory& directory_of(std::string_view container) {
    if (!directories) directories = std::make_unique<std::map<const char*, Directory>>();
    const auto [entry, is_new] = directories->try_emplace(container.data());
    Directory& directory = entry->second;
    if (!is_new) return directory;
    const bool has_names = container.starts_with('{');
    std::vector<std::string_view> names;
    json::Walker walker(container, index());
    for (std::string_view next = walker.next(); !next.empty(); next = walker.next()) {
      if (has_names) names.push_back(std::exchange(next, walker.next()));
      directory.values.push_back(next);
    }
    if (has_names) directory.names.emplace(names);
    return directory;
  }

  std::string text;
  std::optional<std::vector<json::Span>> spans;
  /// The directories, keyed by where each container starts. Most buffers never need one.
  std::unique_ptr<std::map<const char*, Directory>> directories;
  Charge charge;
};

struct TreeNode : RefCounted {
  void account(const Value& child) {
    // Sharing can double a weight at every level, so it saturates.
    constexpr std::size_t kMost = std::numeric_limits<std::size_t>::max() / 4;
    weight = std::min(weight + child.weight() + 1, kMost);
    if (child.has(kLive)) live_parts = std::min(live_parts + child.live_parts(), kMost);
    constexpr std::size_t kHighest = std::numeric_limits<std::uint16_t>::max();
    height = std::max(height, static_cast<std::uint16_t>(std::min(child.height() + 1, kHighest)));
    for (const Trait trait : {kTargets, kStreams, kPending, kBodies}) {
      if (child.has(trait)) traits |= trait;
    }
  }

  // These two fit in the base's padding, which counts in a message of many dates.
  std::uint16_t height = 1;
  std::uint8_t traits = 0;
  std::size_t weight = 2;
  std::size_t live_parts = 0;
};

struct ArrayNode final : TreeNode {
  std::vector<Value> items;
  Charge charge;
};

struct ObjectNode final : TreeNode {
  const json::NameIndex& names() {
    if (index) return *index;
    std::vector<std::string_view> quoted;
    quoted.reserve(members.size());
    for (const Member& member : members) quoted.push_back(member.name.json());
    index = std::make_unique<json::NameIndex>(quoted);
    return *index;
  }

  std::vector<Member> members;
  std::unique_ptr<json::NameIndex> index;
  Charge charge;
};

struct RichNode final : TreeNode {
  explicit RichNode(Rich held) : rich(std::move(held)) {}
  Rich rich;
};

Kind kind_of(char first) {
  switch (first) {
    case '"': return Kind::string;
    case '[': return Kind::array;
    case '{': return Kind::object;
    case 'n': return Kind::null;
    case 't':
    case 'f': return Kind::boolean;
    default: return Kind::number;
  }
}

bool quoted_equals(std::string_view quoted, std::string_view text) {
  const std::string_view inner = quoted.substr(1, quoted.size() - 2);
  // Escapes only ever lengthen a string, so a shorter JSON text cannot match.
  if (inner.size() < text.size()) return false;
  return std::ranges::find(inner, '\\') == inner.end() ? inner == text : json::unquote(quoted) == text;
}

bool is_tree(const Value& value) {
  return !value.is_slice() && (value.is(Kind::array) || value.is(Kind::object) || value.is(Kind::rich));
}

}  // namespace

Value::Value(Rc<RefCounted> owner, std::string_view json)
    : owner_(std::move(owner)),
      text_(json.data()),
      size_(static_cast<std::uint32_t>(json.size())),
      kind_(kind_of(json[0])) {}

Value::Value(Rc<RefCounted> owner, Kind kind, unsigned traits)
    : owner_(std::move(owner)), kind_(kind), traits_(static_cast<std::uint8_t>(traits)) {}

Value::Value(Rc<Target> target) : Value(std::move(target), Kind::target, kTargets) {}

Value::Value(Rc<Stream> stream) : Value(std::move(stream), Kind::stream, kStreams) {}

Value::Value(Rich rich) : kind_(Kind::rich) {
  auto node = make_rc<RichNode>(std::move(rich));
  node->account(node->rich.plain);
  node->account(node->rich.detail);
  const bool has_body = node->rich.type == Rich::Type::request || node->rich.type == Rich::Type::response;
  if (has_body && node->rich.plain.has(kStreams)) node->traits |= kBodies;
  traits_ = node->traits;
  owner_ = std::move(node);
}

Value Value::pending(Rc<Promise> promise) { return {std::move(promise), Kind::pending, kPending}; }

Value Value::from_json(std::string json, std::optional<std::vector<json::Span>> spans) {
  auto buffer = make_rc<Buffer>(std::move(json), std::move(spans));
  const std::string_view text = json::trim(buffer->text);
  return {std::move(buffer), text};
}

Value Value::integer(std::int64_t number) { return from_json(std::to_string(number)); }

Value Value::string(std::string_view text) { return from_json(json::quote(text)); }

Value Value::array(std::vector<Value> items) {
  auto node = make_rc<ArrayNode>();
  node->items = std::move(items);
  for (const Value& item : node->items) node->account(item);
  const unsigned traits = node->traits;
  return {std::move(node), Kind::array, traits};
}

Value Value::object(std::vector<Member> members) {
  auto node = make_rc<ObjectNode>();
  node->members = std::move(members);
  for (const Member& member : node->members) {
    node->weight += member.name.size_ + 1;
    node->account(member.value);
  }
  const unsigned traits = node->traits;
  return {std::move(node), Kind::object, traits};
}

std::size_t Value::weight() const {
  if (is_slice()) return size_;
  if (is_tree(*this)) return static_cast<const TreeNode&>(*owner_).weight;
  return defined() ? kLiveWeight : 4;
}

std::size_t Value::height() const {
  return is_tree(*this) ? static_cast<const TreeNode&>(*owner_).height : 0;
}

std::size_t Value::live_parts() const {
  if (!has(kLive)) return 0;
  return is_tree(*this) ? static_cast<const TreeNode&>(*owner_).live_parts : 1;
}

Value Value::compacted() const {
  const bool wasteful =
      is_slice() && owner_ && static_cast<const Buffer&>(*owner_).text.size() > 2 * std::size_t{size_} + 256;
  return wasteful ? from_json(std::string(json())) : *this;
}

void Value::charge_to(const Rc<MemoryHolder>& holder) const {
  if (!owner_ || !holder) return;
  // A rich value has no charge of its own, so its container pays for it.
  const auto charge_child = [&](const Value& child) {
    child.charge_to(holder);
    return child.is(Kind::rich) ? sizeof(RichNode) : 0;
  };
  if (is_slice()) {
    auto& buffer = static_cast<Buffer&>(*owner_);
    if (buffer.charge.holder() == holder) return;
    const std::size_t spans = buffer.spans ? buffer.spans->size() * sizeof(json::Span) : 0;
    buffer.charge = {};
    buffer.charge = Charge(holder, sizeof(Buffer) + buffer.text.size() + spans);
  } else if (is(Kind::array)) {
    auto& node = static_cast<ArrayNode&>(*owner_);
    if (node.charge.holder() == holder) return;
    std::size_t bytes = sizeof(ArrayNode) + node.items.capacity() * sizeof(Value);
    for (const Value& item : node.items) bytes += charge_child(item);
    node.charge = Charge(holder, bytes);
  } else if (is(Kind::object)) {
    auto& node = static_cast<ObjectNode&>(*owner_);
    if (node.charge.holder() == holder) return;
    std::size_t bytes = sizeof(ObjectNode) + node.members.capacity() * sizeof(Member);
    for (const Member& member : node.members) bytes += charge_child(member.name) + charge_child(member.value);
    node.charge = Charge(holder, bytes);
  } else if (is(Kind::rich)) {
    rich()->plain.charge_to(holder);
    rich()->detail.charge_to(holder);
  } else if (is(Kind::stream)) {
    stream()->charge_items_to(holder);
  }
}

bool Value::equals(std::string_view text) const { return is(Kind::string) && quoted_equals(json(), text); }

std::string Value::text() const { return is(Kind::string) ? json::unquote(json()) : std::string(); }

std::optional<std::int64_t> Value::as_integer() const {
  if (!is(Kind::number)) return std::nullopt;
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text_, text_ + size_, number);
  return error == std::errc() && end == text_ + size_ ? std::optional(number) : std::nullopt;
}

/// Calls `visit(name, value)` with the text of each child of a slice, until it returns false.
template <class Visit>
void Value::walk(Visit visit) const {
  json::Walker walker(json(), owner_ ? static_cast<Buffer&>(*owner_).index() : json::Index{});
  for (;;) {
    const std::string_view name = is(Kind::object) ? walker.next() : std::string_view();
    const std::string_view value = walker.next();
    if (value.empty() || !visit(name, value)) return;
  }
}

std::vector<Value> Value::items() const {
  if (!is_slice() || !is(Kind::array)) return {tree_items().begin(), tree_items().end()};
  std::vector<Value> found;
  found.reserve(4);
  walk([&](std::string_view, std::string_view item) {
    found.push_back(Value(owner_, item));
    return true;
  });
  return found;
}

Value Value::at(std::size_t index) const {
  if (!is_slice() || !is(Kind::array)) return index < tree_items().size() ? tree_items()[index] : Value();
  Value found;
  walk([&](std::string_view, std::string_view item) {
    if (index == 0) found = Value(owner_, item);
    return index-- > 0;
  });
  return found;
}

std::vector<Member> Value::members() const {
  if (!is_slice() || !is(Kind::object)) return {tree_members().begin(), tree_members().end()};
  std::vector<Member> found;
  found.reserve(4);
  walk([&](std::string_view name, std::string_view value) {
    found.push_back({Value(owner_, name), Value(owner_, value)});
    return true;
  });
  return found;
}

void Value::pick_into(std::span<const std::string_view> names, std::span<Value> found) const {
  const auto slot_for = [&](std::string_view quoted) -> Value* {
    std::string unescaped;
    std::string_view name = quoted.substr(1, quoted.size() - 2);
    if (std::ranges::find(name, '\\') != name.end()) name = unescaped = json::unquote(quoted);
    const auto match = std::ranges::find(names, name);
    return match == names.end() ? nullptr : &found[static_cast<std::size_t>(match - names.begin())];
  };
  for (const Member& member : tree_members()) {
    if (Value* slot = slot_for(member.name.json())) *slot = member.value;
  }
  if (!is_slice() || !is(Kind::object)) return;
  walk([&](std::string_view name, std::string_view value) {
    if (Value* slot = slot_for(name)) *slot = Value(owner_, value);
    return true;
  });
}

bool Value::worth_indexing() const { return owner_ && weight() >= kKiB; }

std::size_t Value::indexed_size() const {
  if (!is_slice() || !is(Kind::array)) return tree_items().size();
  return worth_indexing() ? static_cast<Buffer&>(*owner_).directory_of(json()).values.size() : items().size();
}

Value Value::indexed_at(std::size_t index) const {
  if (!is_slice() || !is(Kind::array) || !worth_indexing()) return at(index);
  const Directory& directory = static_cast<Buffer&>(*owner_).directory_of(json());
  return index < directory.values.size() ? Value(owner_, directory.values[index]) : Value();
}

Value Value::indexed_member(std::string_view name) const {
  if (!is(Kind::object) || !worth_indexing()) return (*this)[name];
  if (!is_slice()) {
    const auto position = static_cast<ObjectNode&>(*owner_).names().find(name);
    return position ? tree_members()[*position].value : Value();
  }
  const Directory& directory = static_cast<Buffer&>(*owner_).directory_of(json());
  const auto position = directory.names->find(name);
  return position ? Value(owner_, directory.values[*position]) : Value();
}

std::span<const Value> Value::tree_items() const {
  if (is_slice() || !is(Kind::array)) return {};
  return static_cast<const ArrayNode&>(*owner_).items;
}

std::span<const Member> Value::tree_members() const {
  if (is_slice() || !is(Kind::object)) return {};
  return static_cast<const ObjectNode&>(*owner_).members;
}

const Rich* Value::rich() const {
  return is(Kind::rich) ? &static_cast<const RichNode&>(*owner_).rich : nullptr;
}

Rc<Target> Value::target() const {
  return Rc(is(Kind::target) ? static_cast<Target*>(owner_.get()) : nullptr);
}

Rc<Stream> Value::stream() const {
  return Rc(is(Kind::stream) ? static_cast<Stream*>(owner_.get()) : nullptr);
}

Rc<Promise> Value::promise() const {
  return Rc(is(Kind::pending) ? static_cast<Promise*>(owner_.get()) : nullptr);
}

}  // namespace rpcgate
