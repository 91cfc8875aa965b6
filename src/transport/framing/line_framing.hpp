#pragma once

#include <cstddef>

#include "transport/framing/framing.hpp"

namespace rpcgate::transport {

/// One frame a line. Reads CRLF too, and skips empty lines and a leading byte-order mark.
class LineFraming final : public Framing {
 public:
  explicit LineFraming(std::size_t size_limit) : size_limit_(size_limit) {}

  std::optional<Frame> read(std::string_view& input) override;
  std::optional<Frame> finish() override;
  bool in_frame() const override { return !line_.text.empty(); }
  std::string_view buffered() const override { return line_.text; }
  /// The frame is JSON, and whatever some reader would end a line at is written another way.
  void write(std::string_view frame, ByteStream& stream) override;

 private:
  bool is_skipping() const { return line_.kind == Frame::Kind::oversize; }
  void append(std::string_view piece);

  std::size_t size_limit_;
  Frame line_;
  bool is_first_line_ = true;
};

}  // namespace rpcgate::transport
