#pragma once

#include <cstddef>

#include "json/extent.hpp"
#include "transport/framing/framing.hpp"

namespace rpcgate::transport {

/// JSON values one after another, with any or no white space between them. Other text is passed on as frames
/// too, each up to the end of its line or the next bracket, so that it is logged or refused.
///
/// A label, such as `received: `, stays in one frame with the value that follows it, since that value may
/// only be quoted.
class JsonFraming final : public Framing {
 public:
  explicit JsonFraming(std::size_t size_limit) : size_limit_(size_limit) {}

  std::optional<Frame> read(std::string_view& input) override;
  std::optional<Frame> finish() override;
  bool in_frame() const override { return !frame_.text.empty(); }
  std::string_view buffered() const override { return frame_.text; }
  /// A line feed follows the frame, for the readers that want one.
  void write(std::string_view frame, ByteStream& stream) override;

  /// How many bytes of the frame that was last returned are a label.
  std::size_t label_size() const { return label_size_; }

 private:
  /// These return whether the frame has ended.
  bool read_value(std::string_view& input);
  bool read_text(std::string_view& input);
  bool start_value();
  void keep(std::string_view& input, std::size_t size);

  std::size_t size_limit_;
  Frame frame_;
  std::optional<json::Extent> value_;
  std::size_t label_size_ = 0;
  char last_ = 0;
};

}  // namespace rpcgate::transport
