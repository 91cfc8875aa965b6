#include "transport/line_framing.hpp"

#include <algorithm>

namespace rpcgate::transport {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
// What a line may hold besides its frame: the mark and a carriage return.
constexpr std::size_t kTrimmable = kByteOrderMark.size() + 1;

std::string_view last(std::string_view text, std::size_t count) {
  return text.substr(text.size() - std::min(text.size(), count));
}

}  // namespace

std::optional<Frame> LineFraming::read(std::string_view& input) {
  for (std::size_t end = 0; (end = input.find('\n')) != input.npos;) {
    append(input.substr(0, end));
    input.remove_prefix(end + 1);
    if (auto frame = finish()) return frame;
  }
  append(std::exchange(input, {}));
  return std::nullopt;
}

std::optional<Frame> LineFraming::finish() {
  if (std::exchange(is_first_line_, false) && line_.text.starts_with(kByteOrderMark)) {
    line_.text.erase(0, kByteOrderMark.size());
  }
  if (std::string& end = line_.oversize ? line_.tail : line_.text; end.ends_with('\r')) end.pop_back();
  if (line_.text.empty()) return std::nullopt;
  if (!line_.oversize && line_.text.size() > size_limit_) start_skipping();
  return std::exchange(line_, {});
}

void LineFraming::append(std::string_view piece) {
  if (!line_.oversize && line_.text.size() + piece.size() > size_limit_ + kTrimmable) start_skipping();
  if (line_.oversize) return skip(piece);
  line_.text += piece;
}

void LineFraming::start_skipping() {
  const std::string start = std::exchange(line_.text, {});
  line_.oversize = true;
  skip(start);
}

void LineFraming::skip(std::string_view piece) {
  line_.text += piece.substr(0, kExcerptSize - line_.text.size());
  line_.tail += last(piece, kExcerptSize);
  if (line_.tail.size() > kExcerptSize) line_.tail.erase(0, line_.tail.size() - kExcerptSize);
}

void LineFraming::write(std::string_view frame, ByteStream& stream) {
  if (frame.find('\n') == frame.npos && frame.find('\r') == frame.npos) {
    stream.write(frame);
  } else {
    std::string line(frame);
    std::ranges::replace_if(
        line, [](char byte) { return byte == '\n' || byte == '\r'; }, ' ');
    stream.write_owned(std::move(line));
  }
  stream.write("\n");
}

}  // namespace rpcgate::transport
