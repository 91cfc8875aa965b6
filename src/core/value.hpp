#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/rc.hpp"
#include "json/scan.hpp"

namespace rpcgate {

class MemoryHolder;
class Promise;
class Stream;
class Target;
struct Member;
struct Rich;

enum class Kind : std::uint8_t {
  undefined,
  null,
  boolean,
  number,
  string,
  array,
  object,
  rich,
  target,
  stream,
  pending
};

/// What a value may hold besides plain JSON.
enum Trait : std::uint8_t {
  kTargets = 1,
  kStreams = 2,
  kPending = 4,
  kBodies = 8,  ///< A stream that is the body of a Request or Response.
  kLive = kTargets | kStreams | kPending,
};

/// An immutable argument or result, cheap to copy.
///
/// Plain JSON is a *slice*: validated text in the buffer that it arrived in. A *tree* exists only where
/// something was added, replaced or put together, and its leaves are slices again. The accessors hide the
/// difference, and accept any kind: asked for what it does not have, a value gives nothing.
class Value {
 public:
  Value() = default;
  explicit Value(Rc<Target> target);
  explicit Value(Rc<Stream> stream);
  explicit Value(Rich rich);

  /// A result that is not there yet: an edge of the call graph.
  static Value pending(Rc<Promise> promise);
  /// Valid JSON with static storage.
  static Value literal(std::string_view json) { return {nullptr, json}; }
  /// Valid JSON on one line, with the spans of its scan if there was one.
  static Value from_json(std::string json, std::optional<std::vector<json::Span>> spans = std::nullopt);
  static Value null() { return literal("null"); }
  static Value boolean(bool truth) { return literal(truth ? "true" : "false"); }
  static Value integer(std::int64_t number);
  static Value string(std::string_view text);
  static Value array(std::vector<Value> items);
  static Value object(std::vector<Member> members);

  Kind kind() const { return kind_; }
  bool is(Kind kind) const { return kind_ == kind; }
  bool defined() const { return kind_ != Kind::undefined; }
  bool nullish() const { return kind_ == Kind::undefined || kind_ == Kind::null; }
  bool has(unsigned traits) const { return (traits_ & traits) != 0; }
  /// About the size of its JSON text. A part that it holds twice counts twice.
  std::size_t weight() const;
  /// How deep its tree is. Slices count as 0: nothing recurses through them unchecked.
  std::size_t height() const;

  /// How many targets, streams and pending results it holds. One that it holds twice counts twice.
  std::size_t live_parts() const;

  bool is_slice() const { return text_ != nullptr; }
  /// A slice's text.
  std::string_view json() const { return {text_, size_}; }
  /// The same value, not keeping a much larger buffer alive.
  Value compacted() const;
  /// Counts the memory that it keeps alive against `holder`, in place of any other, until that is freed.
  /// For a stream, that is the items which come to wait in it. A null holder changes nothing.
  void charge_to(const Rc<MemoryHolder>& holder) const;

  bool is_true() const { return json() == "true"; }
  /// Whether it is this string, however that was escaped.
  bool equals(std::string_view text) const;
  /// A string's text.
  std::string text() const;
  /// A number written without fraction or exponent that fits 64 bits.
  std::optional<std::int64_t> as_integer() const;

  std::vector<Value> items() const;
  Value at(std::size_t index) const;
  std::vector<Member> members() const;
  /// Of members with the same name the last counts, as in JavaScript.
  Value operator[](std::string_view name) const { return pick(name)[0]; }
  /// Several members in one pass.
  template <class... Names>
  std::array<Value, sizeof...(Names)> pick(const Names&... names) const {
    std::array<Value, sizeof...(Names)> found;
    pick_into(std::array<std::string_view, sizeof...(Names)>{names...}, found);
    return found;
  }

  /// The same as items().size(), at() and [], for a value that may be read many times. A large one is indexed
  /// on first use, and all its copies share that index.
  std::size_t indexed_size() const;
  Value indexed_at(std::size_t index) const;
  Value indexed_member(std::string_view name) const;

  /// An address that all copies of a tree share, for as long as one of them lives.
  const void* identity() const { return owner_.get(); }
  /// A tree's children, without a copy. Empty for a slice.
  std::span<const Value> tree_items() const;
  std::span<const Member> tree_members() const;

  /// Null unless the value is of that kind.
  const Rich* rich() const;
  Rc<Target> target() const;
  Rc<Stream> stream() const;
  Rc<Promise> promise() const;

 private:
  Value(Rc<RefCounted> owner, std::string_view json);
  Value(Rc<RefCounted> owner, Kind kind, unsigned traits);

  bool worth_indexing() const;
  template <class Visit>
  void walk(Visit visit) const;
  void pick_into(std::span<const std::string_view> names, std::span<Value> found) const;

  Rc<RefCounted> owner_;
  const char* text_ = nullptr;
  std::uint32_t size_ = 0;
  Kind kind_ = Kind::undefined;
  std::uint8_t traits_ = 0;
};

struct Member {
  Value name;  ///< A string.
  Value value;
};

/// A type that JSON lacks.
struct Rich {
  enum class Type {
    date,
    bigint,
    bytes,
    non_finite,
    url,
    error,
    headers,
    request,
    response,
    blob,
    set,
    map,
    regexp
  };

  Type type;
  /// What it becomes in plain JSON. See core/rich.hpp for each type's form.
  Value plain;
  /// What else it takes to restore the type. Never live.
  Value detail;
};

/// `"name"_json` is the JSON string `name`, with no allocation. The name must need no escapes.
template <std::size_t Size>
struct QuotedLiteral {
  std::array<char, Size + 1> text{};
  constexpr QuotedLiteral(const char (&bare)[Size]) {  // NOLINT(*-avoid-c-arrays): how a literal arrives
    for (std::size_t i = 0; i + 1 < Size; ++i) text[i + 1] = bare[i];
    text.front() = text.back() = '"';
  }
};

template <QuotedLiteral Literal>
Value operator""_json() {
  return Value::literal({Literal.text.data(), Literal.text.size()});
}

}  // namespace rpcgate
