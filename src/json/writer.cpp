#include "json/writer.hpp"

// RapidJSON 1.1.0's document.h does not compile under Clang 19, so only the writers are included.
#include <rapidjson/prettywriter.h>
#include <rapidjson/writer.h>

#include <variant>

#include "json/string.hpp"

namespace rpcgate::json {
namespace {

/// Gives the writers a Stack type of their own, so that the specialisation below affects no other code.
struct NestingAllocator : rapidjson::CrtAllocator {};

}  // namespace
}  // namespace rpcgate::json

/// RapidJSON 1.1.0 adds to a null pointer on a stack's first push, which is undefined behaviour. This version
/// compares sizes instead.
template <>
template <class Item>
void rapidjson::internal::Stack<rpcgate::json::NestingAllocator>::Reserve(std::size_t count) {
  if (sizeof(Item) * count > GetCapacity() - GetSize()) Expand<Item>(count);
}

namespace rpcgate::json {
namespace {

/// A RapidJSON output stream that appends to a string.
struct StringOutput {
  using Ch = char;

  void Put(char letter) { text += letter; }
  void Flush() {}

  std::string text;
};

using Utf8 = rapidjson::UTF8<>;
using OneLineWriter = rapidjson::Writer<StringOutput, Utf8, Utf8, NestingAllocator>;
using IndentedWriter = rapidjson::PrettyWriter<StringOutput, Utf8, Utf8, NestingAllocator>;

}  // namespace

struct Writer::State {
  template <class Write>
  void apply(const Write& write) {
    std::visit(write, writer);
  }

  /// RapidJSON reads the type only to assert that a member's name is a string.
  void raw(std::string_view json, rapidjson::Type type) {
    apply([&](auto& out) { out.RawValue(json.data(), json.size(), type); });
  }

  StringOutput output;
  NestingAllocator allocator;
  std::variant<OneLineWriter, IndentedWriter> writer{std::in_place_type<OneLineWriter>, output, &allocator};
};

Writer::Writer(Layout layout) : state_(std::make_unique<State>()) {
  if (layout == Layout::indented)
    state_->writer.emplace<IndentedWriter>(state_->output, &state_->allocator).SetIndent(' ', 2);
}

Writer::~Writer() = default;

Writer& Writer::key(std::string_view name) {
  string(name);
  return *this;
}

Writer& Writer::raw_key(std::string_view quoted) {
  state_->raw(quoted, rapidjson::kStringType);
  return *this;
}

void Writer::string(std::string_view text) {
  // RapidJSON would copy bytes that are not UTF-8, or give up halfway if told to validate them.
  if (!is_utf8(text)) return state_->raw(quote(text), rapidjson::kStringType);
  // An empty view may hold a null pointer, which RapidJSON does not accept.
  const char* const data = text.empty() ? "" : text.data();
  state_->apply([&](auto& out) { out.String(data, static_cast<rapidjson::SizeType>(text.size())); });
}

void Writer::integer(std::int64_t number) {
  state_->apply([&](auto& out) { out.Int64(number); });
}

void Writer::boolean(bool truth) {
  state_->apply([&](auto& out) { out.Bool(truth); });
}

void Writer::raw(std::string_view json) { state_->raw(json, rapidjson::kObjectType); }

void Writer::begin_object() {
  state_->apply([](auto& out) { out.StartObject(); });
}

void Writer::end_object() {
  state_->apply([](auto& out) { out.EndObject(); });
}

void Writer::begin_array() {
  state_->apply([](auto& out) { out.StartArray(); });
}

void Writer::end_array() {
  state_->apply([](auto& out) { out.EndArray(); });
}

std::string Writer::finish() { return std::move(state_->output.text); }

}  // namespace rpcgate::json
