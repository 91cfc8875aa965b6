#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

namespace rpcgate::transport {

enum class ContentCoding { identity, gzip, deflate, unsupported };

/// What the value of a Content-Encoding header names. One coding on top of another is unsupported.
ContentCoding content_coding_of(std::string_view header);

/// Undoes gzip or deflate, piece by piece. Deflate may come in zlib's wrapper or without it.
class Inflater {
 public:
  enum class Status { ok, too_large, malformed };

  explicit Inflater(ContentCoding coding);
  ~Inflater();

  /// Appends what `input` stands for to `output`, which never grows past `limit`. Any status but `ok` is
  /// final.
  Status feed(std::string_view input, std::string& output, std::size_t limit);
  /// Whether the input may end here. If it ends elsewhere, it was cut short.
  bool complete() const;
  /// Why the input is malformed.
  std::string_view error() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rpcgate::transport
