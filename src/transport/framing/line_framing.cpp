#include "transport/framing/line_framing.hpp"

#include <utility>

#include "json/lines.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
// What a line may hold besides its frame: the mark and a carriage return.
constexpr std::size_t kTrimmable = kByteOrderMark.size() + 1;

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
  if (std::string& end = is_skipping() ? line_.tail : line_.text; end.ends_with('\r')) end.pop_back();
  if (line_.text.empty()) return std::nullopt;
  if (!is_skipping() && line_.text.size() > size_limit_) line_.start_skipping();
  return std::exchange(line_, {});
}

void LineFraming::append(std::string_view piece) {
  if (!is_skipping() && line_.text.size() + piece.size() > size_limit_ + kTrimmable) line_.start_skipping();
  line_.append(piece);
}

void LineFraming::write(std::string_view frame, ByteStream& stream) {
  if (json::is_one_line(frame)) {
    stream.write(frame);
  } else {
    std::string line(frame);
    json::make_one_line(line);
    stream.write_owned(std::move(line));
  }
  stream.write("\n");
}

}  // namespace rpcgate::transport
