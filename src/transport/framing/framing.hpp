#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "transport/byte_stream.hpp"
#include "transport/channel.hpp"

namespace rpcgate::transport {

struct Frame {
  enum class Kind {
    whole,
    oversize,  ///< `text` is only its head.
    broken     ///< No further frame can be found, and `text` says why.
  };
  /// How much is kept of each end of an oversize frame.
  static constexpr std::size_t kExcerptSize = 4 * kKiB;

  void append(std::string_view piece);
  /// Makes it oversize, and from now on keeps only its two ends.
  void start_skipping();

  Kind kind = Kind::whole;
  std::string text;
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
  /// Whether a frame has begun and not ended.
  virtual bool in_frame() const = 0;
  /// The bytes that it keeps of that frame.
  virtual std::string_view buffered() const = 0;
  virtual void write(std::string_view frame, ByteStream& stream) = 0;
};

/// Unless the frames are `binary`, they are taken for JSON, whose shape can correct a wrong length.
std::unique_ptr<Framing> make_framing(FramingKind kind, std::size_t size_limit, bool binary = true);

}  // namespace rpcgate::transport
