#include "transport/framing/framing.hpp"

#include "transport/framing/json_framing.hpp"
#include "transport/framing/length_framing.hpp"
#include "transport/framing/line_framing.hpp"

namespace rpcgate::transport {

void Frame::append(std::string_view piece) {
  if (kind == Kind::whole) {
    text += piece;
    return;
  }
  text += piece.substr(0, kExcerptSize - text.size());
  tail += piece.substr(piece.size() - std::min(piece.size(), kExcerptSize));
  if (tail.size() > kExcerptSize) tail.erase(0, tail.size() - kExcerptSize);
}

void Frame::start_skipping() {
  const std::string start = std::exchange(text, {});
  kind = Kind::oversize;
  append(start);
}

std::unique_ptr<Framing> make_framing(FramingKind kind, std::size_t size_limit, bool binary) {
  switch (kind) {
    case FramingKind::content_length: return std::make_unique<ContentLengthFraming>(size_limit, !binary);
    case FramingKind::length_prefix: return std::make_unique<LengthPrefixFraming>(size_limit);
    case FramingKind::json: return std::make_unique<JsonFraming>(size_limit);
    case FramingKind::lines: break;
  }
  return std::make_unique<LineFraming>(size_limit);
}

}  // namespace rpcgate::transport
