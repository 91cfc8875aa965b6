#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace rpcgate::json {

/// Writes one of the gateway's own documents with RapidJSON. Callers' payloads never pass through it.
///
///     out.object([&] { out.key("ready").boolean(true); });
///
/// Names and strings may hold any bytes. The output is UTF-8, repaired as append_quoted() describes.
class Writer {
 public:
  enum class Layout { one_line, indented };

  explicit Writer(Layout layout = Layout::one_line);
  ~Writer();

  /// Writes the name of an object's member. Its value must be written next.
  Writer& key(std::string_view name);
  /// Does the same for a name that is already a valid JSON string, quotes included.
  Writer& raw_key(std::string_view quoted);

  void string(std::string_view text);
  void integer(std::int64_t number);
  void boolean(bool truth);
  /// Copies one valid JSON value unchanged, so that its numbers and escapes keep their spelling.
  void raw(std::string_view json);

  template <class WriteMembers>
  void object(const WriteMembers& write_members) {
    begin_object();
    write_members();
    end_object();
  }

  /// Writes an array, calling `write_item` with each element of `range`. A call may write nothing.
  template <class Range, class WriteItem>
  void array(const Range& range, const WriteItem& write_item) {
    begin_array();
    for (const auto& each : range) write_item(each);
    end_array();
  }

  /// Returns the document. The writer must not be used afterwards.
  std::string finish();

 private:
  struct State;

  void begin_object();
  void end_object();
  void begin_array();
  void end_array();

  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::json
