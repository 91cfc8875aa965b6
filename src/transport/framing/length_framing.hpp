#pragma once

#include <cstdint>

#include "json/extent.hpp"
#include "transport/framing/framing.hpp"

namespace rpcgate::transport {

/// What the framings that announce a frame's length have in common: reading that many bytes.
class LengthFraming : public Framing {
 public:
  /// With `ends_with_json`, a frame also ends where its object or array does, in case its length is too
  /// great.
  explicit LengthFraming(std::size_t size_limit, bool ends_with_json = false)
      : size_limit_(size_limit), ends_with_json_(ends_with_json) {}

  std::optional<Frame> read(std::string_view& input) final;
  std::optional<Frame> finish() final;
  bool in_frame() const final { return in_frame_; }
  std::string_view buffered() const final { return body_.text; }

 protected:
  /// Takes from `input`, and calls expect_body() once the head is whole. May return a frame instead.
  virtual std::optional<Frame> read_head(std::string_view& input) = 0;
  void expect_body(std::uint64_t size);
  void set_in_frame(bool in_frame) { in_frame_ = in_frame; }

 private:
  /// Cuts `piece` at the end of the body's JSON, and returns whether that has come.
  bool cut_at_json_end(std::string_view& piece);

  std::size_t size_limit_;
  bool ends_with_json_;
  std::optional<json::Extent> json_;
  Frame body_;
  std::optional<std::uint64_t> missing_;  ///< The bytes that the body lacks. Empty while the head is read.
  bool in_frame_ = false;
  bool follows_empty_frame_ = false;
  bool lacks_length_ = false;  ///< Only its JSON says where this body ends.
};

/// Headers, an empty line and the frame, as language servers write them. Other lines between frames are
/// passed on as frames, so that a worker's stray output is logged and skipped. So is what stands before
/// the length on its line: a print with no line end, or the rest of a frame whose length was too small.
class ContentLengthFraming final : public LengthFraming {
 public:
  using LengthFraming::LengthFraming;
  void write(std::string_view frame, ByteStream& stream) override;

 private:
  std::optional<Frame> read_head(std::string_view& input) override;
  std::optional<Frame> on_line(std::string line);
  std::optional<Frame> stray(std::string text);

  std::string line_;
  std::optional<std::uint64_t> length_;
};

/// Each frame follows its length in four bytes, big-endian.
class LengthPrefixFraming final : public LengthFraming {
 public:
  using LengthFraming::LengthFraming;
  void write(std::string_view frame, ByteStream& stream) override;

 private:
  std::optional<Frame> read_head(std::string_view& input) override;

  std::uint32_t length_ = 0;
  int bytes_read_ = 0;
};

}  // namespace rpcgate::transport
