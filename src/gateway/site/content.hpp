#pragma once

#include <memory>
#include <string>

#include "core/limits.hpp"
#include "gateway/site/open_file.hpp"
#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// The bytes of a page, from a file or from memory. Copies share them.
class Content {
 public:
  /// No more than this is read at a time, so longer content keeps its file open while it is sent.
  static constexpr std::size_t kChunk = 256 * kKiB;

  explicit Content(OpenFile file) : file_(std::make_shared<const OpenFile>(std::move(file))) {}
  explicit Content(std::string bytes) : bytes_(std::make_shared<const std::string>(std::move(bytes))) {}

  std::size_t size() const { return file_ ? file_->size() : bytes_->size(); }
  /// Shorter than `length` only if a file has shrunk or cannot be read.
  std::string read(std::size_t offset, std::size_t length) const {
    return file_ ? file_->read(offset, length) : bytes_->substr(offset, length);
  }

 private:
  std::shared_ptr<const OpenFile> file_;
  std::shared_ptr<const std::string> bytes_;
};

/// Answers with `length` bytes from `offset`, which are read only as fast as the client takes them.
void send_content(transport::HttpExchange& exchange, transport::HttpResponse response, Content content,
                  std::size_t offset, std::size_t length);

}  // namespace rpcgate::gateway
