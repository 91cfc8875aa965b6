#include "transport/http/parser.hpp"

#include <algorithm>
#include <boost/beast/http/basic_parser.hpp>

#include "core/ascii.hpp"
#include "transport/byte_stream.hpp"
#include "transport/http/rules.hpp"

namespace rpcgate::transport {
namespace {

namespace http = boost::beast::http;
using boost::beast::error_code;
using Text = boost::beast::string_view;
using Progress = HttpParser::Progress;

// At most this much memory is reserved for an announced length before the bytes arrive.
constexpr std::size_t kMaxReserve = 256 * kKiB;
// Doubling would leave a trail of freed buffers, which stay resident. Room that is only reserved does not.
constexpr std::size_t kBodyGrowth = 16;
constexpr HttpViolation kFoldedLine{"a line of the headers starts with whitespace (obsolete line folding)"};

constexpr std::size_t head_limit(bool is_request) {
  return is_request ? HttpParser::kHeadLimit : HttpParser::kReplyHeadLimit;
}

/// Where the parts of a message go.
struct Sink {
  HttpHead* head = nullptr;
  std::string* body = nullptr;
  std::size_t body_limit = 0;
};

/// Beast's parser, without the allocation per field that its own messages cost.
template <bool IsRequest>
class MessageParser final : public http::basic_parser<IsRequest> {
 public:
  explicit MessageParser(Sink& sink) : sink_(sink) {
    this->header_limit(head_limit(IsRequest));
    this->body_limit(std::numeric_limits<std::uint64_t>::max());
  }

  // Not marked as an override, since older versions of Beast lack it and pass trailers as fields.
  void on_trailer_field_impl(http::field, Text, Text, error_code&) {}

  /// Whether `input` begins a body that may have no chunk but the last. Beast fails an assertion if it is
  /// given fewer than that chunk's five bytes twice.
  bool is_short_last_chunk(std::string_view input) const {
    return input.size() < 5 && input.starts_with('0') && this->chunked() && !has_chunk_;
  }

 private:
  void on_request_impl(http::verb, Text method, Text target, int version, error_code&) override {
    sink_.head->method = method;
    sink_.head->target = target;
    sink_.head->is_http_1_1 = version == 11;
  }
  void on_response_impl(int status, Text, int version, error_code&) override {
    sink_.head->status = static_cast<unsigned>(status);
    sink_.head->is_http_1_1 = version == 11;
  }
  void on_field_impl(http::field, Text name, Text value, error_code&) override {
    if (!this->is_header_done()) sink_.head->add_field(name, value);
  }
  void on_header_impl(error_code&) override {
    sink_.head->keep_alive = this->keep_alive();
    sink_.head->upgrade = this->upgrade();
    if (const auto length = this->content_length()) sink_.head->content_length = *length;
  }
  void on_body_init_impl(const boost::optional<std::uint64_t>& length, error_code& error) override {
    if (length && fits(*length, error)) sink_.body->reserve(std::min<std::uint64_t>(*length, kMaxReserve));
  }
  std::size_t on_body_impl(Text piece, error_code& error) override {
    if (!fits(piece.size(), error)) return 0;
    const std::size_t size = sink_.body->size() + piece.size();
    if (const auto length = this->content_length(); length && size > sink_.body->capacity())
      sink_.body->reserve(std::min<std::uint64_t>(*length, size * kBodyGrowth));
    sink_.body->append(piece.data(), piece.size());
    return piece.size();
  }
  void on_chunk_header_impl(std::uint64_t size, Text extensions, error_code& error) override {
    has_chunk_ = true;
    // Beast lets a line feed pass inside quotes, where a proxy may see the end of the line.
    if (has_control_character(extensions)) error = http::error::bad_chunk_extension;
    if (!error) fits(size, error);
  }
  std::size_t on_chunk_body_impl(std::uint64_t, Text piece, error_code& error) override {
    return on_body_impl(piece, error);
  }
  void on_finish_impl(error_code&) override {}

  bool fits(std::uint64_t more, error_code& error) const {
    if (more > sink_.body_limit - sink_.body->size()) error = http::error::body_limit;
    return !error;
  }

  Sink& sink_;
  bool has_chunk_ = false;
};

}  // namespace

class HttpParser::Engine {
 public:
  virtual ~Engine() = default;
  virtual Progress read_head(std::string_view& input) = 0;
  virtual Progress read_body(std::string_view& input) = 0;
  virtual bool ends_with_input() const = 0;
  virtual bool message_complete() const = 0;

  Sink sink;
  std::string error;
  unsigned error_status = 0;
};

namespace {

template <bool IsRequest>
class EngineFor final : public HttpParser::Engine {
 public:
  Progress read_head(std::string_view& input) override {
    if (!parser_ || parser_->is_done()) {
      parser_.emplace(sink);
      head_size_ = 0;
    }
    const std::string_view offered = input;
    const error_code outcome = put(input);
    // Beast applies its limit to each call, not to their sum.
    head_size_ += offered.size() - input.size();
    if (outcome == http::error::header_limit || head_size_ > head_limit(IsRequest))
      return Progress::too_large;
    // Beast takes whole fields only, so a fold is never split between two calls.
    if (has_folded_line(offered.substr(0, offered.size() - input.size()))) return malformed(kFoldedLine);
    if (outcome == http::error::need_more) return Progress::partial;
    if (outcome) return malformed({outcome.message()});
    const std::optional<HttpViolation> violation = check_head();
    return violation ? malformed(*violation) : Progress::complete;
  }

  Progress read_body(std::string_view& input) override {
    while (!parser_->is_done()) {
      if (input.empty() || parser_->is_short_last_chunk(input)) return Progress::partial;
      const std::string_view offered = input;
      const std::size_t body_size = sink.body->size();
      const error_code outcome = put(input);
      if (outcome == http::error::body_limit) return Progress::too_large;
      // What adds nothing to the body is a chunk's header or the trailers.
      if (sink.body->size() == body_size && has_folded_line(offered.substr(0, offered.size() - input.size())))
        return malformed(kFoldedLine);
      if (outcome == http::error::need_more) {
        return input.size() > HttpParser::kHeadLimit ? malformed({"chunk header too long"})
                                                     : Progress::partial;
      }
      if (outcome) return malformed({outcome.message()});
    }
    return Progress::complete;
  }

  bool ends_with_input() const override {
    return parser_ && parser_->is_header_done() && parser_->need_eof();
  }
  bool message_complete() const override { return parser_ && parser_->is_done(); }

 private:
  error_code put(std::string_view& input) {
    error_code outcome;
    input.remove_prefix(parser_->put(boost::asio::const_buffer(input.data(), input.size()), outcome));
    return outcome;
  }

  std::optional<HttpViolation> check_head() const {
    HttpHead& head = *sink.head;
    const bool never_has_body = head.status / 100 == 1 || head.status == 204 || head.status == 304;
    if (never_has_body) return std::nullopt;
    if (const auto violation = check_transfer_coding(head, parser_->chunked())) return violation;
    return IsRequest ? settle_target(head) : std::nullopt;
  }

  Progress malformed(const HttpViolation& violation) {
    error = violation.cause;
    error_status = violation.status;
    return Progress::malformed;
  }

  std::optional<MessageParser<IsRequest>> parser_;
  std::size_t head_size_ = 0;
};

}  // namespace

void HttpHead::add_field(std::string_view name, std::string_view value) {
  if (fields_.empty()) {
    fields_.reserve(24);
    text_.reserve(kSmallBuffer);
  }
  fields_.push_back({static_cast<std::uint32_t>(text_.size()), static_cast<std::uint32_t>(name.size()),
                     static_cast<std::uint32_t>(value.size())});
  text_.append(name).append(value);
  name_sizes_ |= size_bit(name);
}

bool HttpHead::is_named(const Field& field, std::string_view name) const {
  return field.name_size == name.size() &&
         equals_ignoring_case({text_.data() + field.start, field.name_size}, name);
}

std::optional<std::string_view> HttpHead::field(std::string_view name) const {
  if ((name_sizes_ & size_bit(name)) == 0) return std::nullopt;
  for (const Field& field : fields_) {
    if (is_named(field, name))
      return std::string_view(text_.data() + field.start + field.name_size, field.value_size);
  }
  return std::nullopt;
}

std::vector<std::string_view> HttpHead::values(std::string_view name) const {
  std::vector<std::string_view> found;
  for (const Field& field : fields_) {
    if (is_named(field, name))
      found.emplace_back(text_.data() + field.start + field.name_size, field.value_size);
  }
  return found;
}

std::size_t HttpHead::count(std::string_view name) const {
  return static_cast<std::size_t>(
      std::ranges::count_if(fields_, [&](const Field& field) { return is_named(field, name); }));
}

void HttpHead::set_field(std::string_view name, std::string_view value) {
  std::erase_if(fields_, [&](const Field& field) { return is_named(field, name); });
  add_field(name, value);
}

HttpParser::HttpParser(Kind kind, std::size_t body_limit) {
  if (kind == Kind::request) {
    engine_ = std::make_unique<EngineFor<true>>();
  } else {
    engine_ = std::make_unique<EngineFor<false>>();
  }
  set_body_limit(body_limit);
}

HttpParser::~HttpParser() = default;

void HttpParser::set_body_limit(std::size_t limit) { engine_->sink.body_limit = limit; }

Progress HttpParser::read_head(std::string_view& input, HttpHead& head) {
  engine_->sink.head = &head;
  return engine_->read_head(input);
}

Progress HttpParser::read_body(std::string_view& input, std::string& body) {
  engine_->sink.body = &body;
  return engine_->read_body(input);
}

bool HttpParser::ends_with_input() const { return engine_->ends_with_input(); }

bool HttpParser::message_complete() const { return engine_->message_complete(); }

const std::string& HttpParser::error() const { return engine_->error; }

unsigned HttpParser::error_status() const { return engine_->error_status; }

}  // namespace rpcgate::transport
