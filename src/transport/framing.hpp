#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "transport/byte_stream.hpp"

namespace rpcgate::transport {

struct Frame {
  std::string text;  ///< Only its head, if it is oversize.
  bool oversize = false;
  std::string tail;
};

/// One way of marking where frames end in a byte stream.
class Framing {
 public:
  virtual ~Framing() = default;
  /// Takes `input` up to the end of the next frame; or all of it, and returns nothing.
  virtual std::optional<Frame> read(std::string_view& input) = 0;
  /// The frame that the end of the input completes, if any.
  virtual std::optional<Frame> finish() = 0;
  virtual void write(std::string_view frame, ByteStream& stream) = 0;
};

}  // namespace rpcgate::transport
