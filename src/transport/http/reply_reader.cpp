#include "transport/http/reply_reader.hpp"

#include "core/ascii.hpp"
#include "core/text.hpp"

namespace rpcgate::transport {

ReplyReader::Progress ReplyReader::read(std::string_view& input) {
  if (!has_head_) {
    if (const Progress progress = read_head(input); progress != Progress::complete) return progress;
    if (parser_.message_complete()) return Progress::complete;
    if (head.content_length > limit_) return Progress::too_large;
    prepare_body();
  }
  const Progress progress = inflater_ ? read_compressed(input) : parser_.read_body(input, body);
  if (events_ && !has_seen_text_) check_label();
  if (progress == Progress::malformed && error_.empty())
    return malformed(concat("the reply is malformed HTTP: ", parser_.error()));
  return progress == Progress::complete ? end_body() : progress;
}

ReplyReader::Progress ReplyReader::read_head(std::string_view& input) {
  while (!has_head_) {
    switch (parser_.read_head(input, head)) {
      case Progress::partial: return Progress::partial;
      case Progress::malformed: return malformed(concat("the reply is malformed HTTP: ", parser_.error()));
      case Progress::too_large:
        return malformed(concat("the reply's headers are past ", format_size(HttpParser::kReplyHeadLimit)));
      case Progress::complete: break;
    }
    has_head_ = head.status / 100 != 1 || (head.status == 101 && expect_ == Expect::upgrade);
    if (!has_head_) head = {};
  }
  return Progress::complete;
}

void ReplyReader::prepare_body() {
  // Some servers name a charset here, so an unknown coding is left for the body's reader to fail on.
  if (const auto name = head.field("content-encoding")) {
    const ContentCoding coding = content_coding_of(*name);
    if (coding == ContentCoding::gzip || coding == ContentCoding::deflate)
      inflater_ = std::make_unique<Inflater>(coding);
  }
  constexpr std::string_view kEventStream = "text/event-stream";
  const std::string_view type = head.field("content-type").value_or("").substr(0, kEventStream.size());
  if (expect_ == Expect::events && head.status / 100 == 2 && equals_ignoring_case(type, kEventStream))
    events_ = std::make_unique<EventParser>(limit_);
}

void ReplyReader::check_label() {
  const std::size_t start = body.find_first_not_of(" \t\r\n\xEF\xBB\xBF");
  if (start == std::string::npos) return;
  has_seen_text_ = true;
  // No field of an event starts as JSON or MessagePack does.
  const auto first = static_cast<unsigned char>(body[start]);
  if (first == '{' || first == '[' || first >= 0x80) events_.reset();
}

ReplyReader::Progress ReplyReader::read_compressed(std::string_view& input) {
  std::string piece;
  const Progress progress = parser_.read_body(input, piece);
  has_compressed_bytes_ = has_compressed_bytes_ || !piece.empty();
  const Inflater::Status status = inflater_->feed(piece, body, limit_);
  if (status == Inflater::Status::malformed)
    return malformed(concat("the reply's compressed body is malformed: ", inflater_->error()));
  return status == Inflater::Status::too_large ? Progress::too_large : progress;
}

ReplyReader::Progress ReplyReader::finish() {
  return has_head_ && parser_.ends_with_input() ? end_body() : Progress::partial;
}

ReplyReader::Progress ReplyReader::end_body() {
  if (has_compressed_bytes_ && !inflater_->complete())
    return malformed("the reply's compressed body is cut short");
  return Progress::complete;
}

std::optional<ServerEvent> ReplyReader::next_event() {
  if (!events_) return std::nullopt;
  std::string_view rest = std::string_view(body).substr(events_read_);
  std::optional<ServerEvent> event = events_->read(rest);
  if (rest.empty()) body.clear();
  events_read_ = body.size() - rest.size();
  return event;
}

ReplyReader::Progress ReplyReader::malformed(std::string cause) {
  error_ = std::move(cause);
  return Progress::malformed;
}

}  // namespace rpcgate::transport
