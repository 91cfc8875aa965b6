#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/limits.hpp"

namespace rpcgate::transport {

/// The head of a request or a response.
class HttpHead {
 public:
  std::string method;
  std::string target;
  unsigned status = 0;
  bool is_http_1_1 = true;
  bool keep_alive = false;
  bool upgrade = false;
  std::optional<std::uint64_t> content_length;

  void add_field(std::string_view name, std::string_view value);
  /// The first field of this lower-case name.
  std::optional<std::string_view> field(std::string_view name) const;
  /// Every field of this lower-case name, in order.
  std::vector<std::string_view> values(std::string_view name) const;
  std::size_t count(std::string_view name) const;
  /// Replaces every field of this lower-case name.
  void set_field(std::string_view name, std::string_view value);

 private:
  struct Field {
    std::uint32_t start;
    std::uint32_t name_size;
    std::uint32_t value_size;
  };

  static std::uint64_t size_bit(std::string_view name) { return std::uint64_t{1} << (name.size() % 64); }
  bool is_named(const Field& field, std::string_view name) const;

  std::string text_;
  std::vector<Field> fields_;
  /// One bit for each length of name that occurs. It answers most lookups of an absent field at once.
  std::uint64_t name_sizes_ = 0;
};

/// Reads HTTP/1.x messages, one after another. Each call takes what it can from the front of `input`;
/// what it leaves must be passed again.
class HttpParser {
 public:
  enum class Kind { request, response };
  enum class Progress { partial, complete, too_large, malformed };

  static constexpr std::size_t kHeadLimit = 32 * kKiB;
  /// Servers send long cookies and security policies.
  static constexpr std::size_t kReplyHeadLimit = 256 * kKiB;

  HttpParser(Kind kind, std::size_t body_limit);
  ~HttpParser();

  void set_body_limit(std::size_t limit);

  /// Once a message is complete, this starts on the next.
  Progress read_head(std::string_view& input, HttpHead& head);
  Progress read_body(std::string_view& input, std::string& body);
  /// Whether the body under way has no length, and lasts until the connection closes.
  bool ends_with_input() const;

  bool message_complete() const;
  /// Why the message is malformed.
  const std::string& error() const;
  /// What a server answers to that.
  unsigned error_status() const;

  class Engine;

 private:
  std::unique_ptr<Engine> engine_;
};

}  // namespace rpcgate::transport
