#include "transport/http/connection.hpp"

#include <array>
#include <charconv>

#include "core/ascii.hpp"
#include "core/text.hpp"
#include "transport/http/exchange.hpp"

namespace rpcgate::transport {
namespace {

using Progress = HttpParser::Progress;

// Reading goes on this far past a pending request, since that is how a client's leaving is noticed.
constexpr std::size_t kReadAhead = 64 * kKiB;
// An unwanted body up to this size is read, to keep the connection.
constexpr std::size_t kSkippableBody = 64 * kKiB;
// A server counts as busy for this long after a call, since more are likely to follow.
constexpr Duration kQuietPeriod{100};
// A load balancer goes on sending calls until its next health check, so a draining server waits longer.
constexpr Duration kDrainingQuietPeriod{500};
// A client that has closed its half looks like one that has left, so its call gets only this long to end.
constexpr Duration kHalfCloseGrace{1000};

bool expects_continue(const HttpHead& head) {
  return head.is_http_1_1 && equals_ignoring_case(head.field("expect").value_or(""), "100-continue");
}

/// Some clients send a line break after a body. A bare CR is not one, so the parser gets to refuse it.
void skip_empty_lines(std::string_view& input) {
  while (input.starts_with('\n') || input.starts_with("\r\n")) input.remove_prefix(input.find('\n') + 1);
}

}  // namespace

HttpConnection::HttpConnection(Rc<HttpSite> site, Rc<ByteStream> stream, std::string remote_address)
    : site_(std::move(site)),
      stream_(std::move(stream)),
      remote_address_(std::move(remote_address)),
      parser_(HttpParser::Kind::request, site_->limits.message_size),
      deadline_(site_->loop.timers(), [this] { on_timeout(); }),
      unused_since_(site_->loop.timers().now()) {
  deadline_.set(std::min(site_->limits.request_timeout, site_->limits.idle_timeout));
  evictor_.await_eviction();
  stream_->set_handler(this);
}

HttpConnection::~HttpConnection() = default;

bool HttpConnection::busy() const {
  return exchange_ || (stream_ && stream_->backlog() > 0) ||
         (unused_since_ && site_->loop.timers().now() < *unused_since_ + kDrainingQuietPeriod);
}

std::size_t HttpConnection::on_data(std::string_view data) {
  const Rc self(this);
  std::string_view rest = data;
  parsing_ = true;
  while (!rest.empty() && advance(rest)) {
  }
  parsing_ = false;
  input_left_ = !rest.empty();
  if (phase_ != Phase::ended && rest.size() > kReadAhead) stream_->pause();
  return data.size() - rest.size();
}

bool HttpConnection::advance(std::string_view& input) {
  switch (phase_) {
    case Phase::idle:
      // A client that pipelines without reading must not pile up answers.
      if (stream_->backlog() > Channel::kCongestedBacklog) return false;
      skip_empty_lines(input);
      if (input.empty() || input == "\r") return false;
      exchange_ = make_rc<Exchange>(*this);
      parser_.set_body_limit(site_->limits.message_size);
      return parse_head(input);
    case Phase::reading_head: return parse_head(input);
    case Phase::reading_body:
    case Phase::skipping_body: return parse_body(input);
    case Phase::handling:
    case Phase::ended: break;
  }
  return false;
}

bool HttpConnection::parse_head(std::string_view& input) {
  switch (parser_.read_head(input, exchange_->request)) {
    case Progress::partial:
      if (std::exchange(phase_, Phase::reading_head) == Phase::idle && refusal_.empty())
        deadline_.set(site_->limits.request_timeout);
      break;
    case Progress::too_large:
      refuse(431, concat("the request's headers are past ", format_size(HttpParser::kHeadLimit)));
      break;
    case Progress::malformed:
      refuse(parser_.error_status(), concat("malformed HTTP request: ", parser_.error()));
      break;
    case Progress::complete:
      if (!refusal_.empty() && !site_->is_served_when_full(exchange_->head())) {
        refuse(503, refusal_);
        break;
      }
      phase_ = Phase::handling;
      deadline_.clear();
      unused_since_.reset();
      if (exchange_->request.method == "POST")
        site_->busy_until =
            site_->loop.timers().now() + (site_->keep_alive ? kQuietPeriod : kDrainingQuietPeriod);
      site_->handler(exchange_);
      return true;
  }
  return false;
}

void HttpConnection::read_body(Function<void(std::optional<std::string>)> on_body) {
  const Rc exchange = exchange_;
  if (std::exchange(exchange->body_requested, true)) return;
  if (parser_.message_complete()) return on_body(std::string());
  if (exchange->request.content_length > site_->limits.message_size) return on_body(std::nullopt);

  if (expects_continue(exchange->request)) stream_->write("HTTP/1.1 100 Continue\r\n\r\n");
  exchange->on_body = std::move(on_body);
  phase_ = Phase::reading_body;
  body_size_at_deadline_ = 0;
  deadline_.set(site_->limits.request_timeout);
  resume();
}

bool HttpConnection::parse_body(std::string_view& input) {
  const Progress progress = parser_.read_body(input, body_);
  partial_body_.set(progress == Progress::partial ? body_.size() : 0);
  if (progress == Progress::partial) {
    if (body_.size() >= body_size_at_deadline_ + kRequestStride) {
      body_size_at_deadline_ = body_.size();
      deadline_.set(site_->limits.request_timeout);
    }
    return false;
  }

  std::optional<std::string> body = std::exchange(body_, {});
  if (phase_ == Phase::skipping_body) {
    progress == Progress::complete ? await_request() : close();
  } else if (progress == Progress::malformed) {
    refuse(400, concat("malformed HTTP request body: ", parser_.error()));
  } else {
    if (progress == Progress::too_large) body.reset();
    phase_ = Phase::handling;
    deadline_.clear();
    const Rc exchange = exchange_;
    std::exchange(exchange->on_body, {})(std::move(body));
  }
  return true;
}

void HttpConnection::respond(HttpResponse response) {
  const bool keep_alive = can_keep_alive();
  write(std::move(response), exchange_->request, keep_alive);
  finish_exchange(keep_alive);
}

void HttpConnection::begin_stream(const HttpResponse& response, Task on_drain,
                                  std::optional<std::uint64_t> length) {
  // HTTP/1.0 has no chunks, so there a body of unknown length ends with the connection.
  const bool chunked = !length && exchange_->request.is_http_1_1;
  exchange_->stream_is_chunked = chunked;
  exchange_->stream_left = length;
  exchange_->stream_keeps_alive = exchange_->request.is_http_1_1 && can_keep_alive();
  exchange_->drain_task = std::move(on_drain);
  HeadWriter& head = site_->writer;
  head.start_response(response.status);
  if (!response.content_type.empty()) head.field("Content-Type", response.content_type);
  if (length) head.content_length(*length);
  if (chunked) head.field("Transfer-Encoding", "chunked");
  if (!exchange_->stream_keeps_alive) head.field("Connection", "close");
  head.fields(response.headers);
  stream_->write(head.finish());
  write_stream(response.body);
}

void HttpConnection::write_stream(std::string_view text) {
  if (text.empty() || exchange_->request.method == "HEAD") return;
  if (std::optional<std::uint64_t>& left = exchange_->stream_left) {
    text = text.substr(0, *left);
    *left -= text.size();
  }
  if (!exchange_->stream_is_chunked) return stream_->write(text);
  std::array<char, 2 * sizeof(std::size_t)> size{};
  stream_->write({size.data(), std::to_chars(size.data(), size.data() + size.size(), text.size(), 16).ptr});
  stream_->write("\r\n");
  stream_->write(text);
  stream_->write("\r\n");
}

void HttpConnection::end_stream() {
  const bool has_body = exchange_->request.method != "HEAD";
  if (has_body && exchange_->stream_is_chunked) stream_->write("0\r\n\r\n");
  const bool fell_short = has_body && exchange_->stream_left.value_or(0) > 0;
  finish_exchange(exchange_->stream_keeps_alive && site_->keep_alive && !fell_short);
}

void HttpConnection::on_drain() {
  resume();
  const Rc exchange = exchange_;
  if (!exchange || !exchange->drain_task) return;
  // The task moves to the stack, since it may end the stream and so destroy itself.
  Task task = std::move(exchange->drain_task);
  task();
  if (exchange->connection) exchange->drain_task = std::move(task);
}

bool HttpConnection::can_keep_alive() const {
  return site_->keep_alive && refusal_.empty() && exchange_->request.keep_alive &&
         (parser_.message_complete() || can_skip_body());
}

void HttpConnection::finish_exchange(bool keep_alive) {
  // The callbacks are destroyed last, since the objects that they own may call this connection.
  const Rc exchange = take_exchange();
  const std::tuple dropped(std::move(exchange->on_body), std::move(exchange->abandon_task),
                           std::move(exchange->drain_task));
  if (!keep_alive || input_ended_) return close();
  if (parser_.message_complete()) {
    await_request();
  } else {
    phase_ = Phase::skipping_body;
    deadline_.set(site_->limits.request_timeout);
  }
  resume();
}

bool HttpConnection::can_skip_body() const {
  const HttpHead& request = exchange_->request;
  // A client that was not told to continue may or may not send its body.
  if (!request.content_length || (expects_continue(request) && phase_ != Phase::reading_body)) return false;
  return *request.content_length <= std::min(kSkippableBody, site_->limits.message_size);
}

void HttpConnection::write(HttpResponse response, const HttpHead& request, bool keep_alive) {
  const bool has_content = response.status != 204 && response.status != 304;
  HeadWriter& head = site_->writer;
  head.start_response(response.status);
  if (has_content && !response.content_type.empty()) head.field("Content-Type", response.content_type);
  if (has_content) head.content_length(response.body.size());
  if (!keep_alive || !request.is_http_1_1) head.field("Connection", keep_alive ? "keep-alive" : "close");
  head.fields(response.headers);
  stream_->write(head.finish());
  if (has_content && request.method != "HEAD") stream_->write_owned(std::move(response.body));
}

std::optional<HttpUpgrade> HttpConnection::upgrade() {
  if (!parser_.message_complete()) return std::nullopt;
  const Rc exchange = take_exchange();
  const Task dropped = std::move(exchange->abandon_task);
  stream_->set_handler(nullptr);
  Rc<ByteStream> stream = std::move(stream_);
  end();
  return HttpUpgrade{site_->loop, std::move(stream), exchange->request};
}

void HttpConnection::on_timeout() {
  const Rc self(this);
  if (!refusal_.empty()) return refuse(503, refusal_);
  if (phase_ != Phase::reading_head && phase_ != Phase::reading_body) return close();
  refuse(408, concat("the request did not arrive within ", format_duration(site_->limits.request_timeout),
                     " (limits.request_timeout)"));
}

void HttpConnection::refuse_first_request(std::string cause) {
  refusal_ = std::move(cause);
  deadline_.set(kClosePatience);
}

void HttpConnection::refuse(unsigned status, std::string_view cause) {
  write({.status = status, .content_type = "text/plain", .body = concat(cause, '\n')},
        exchange_ ? exchange_->request : HttpHead(), false);
  close();
}

void HttpConnection::await_request() {
  phase_ = Phase::idle;
  deadline_.set(site_->limits.idle_timeout);
}

void HttpConnection::resume() {
  if (input_left_ && !parsing_) stream_->resume();
}

void HttpConnection::shut_down() {
  if (phase_ != Phase::idle || stream_->backlog() > 0) return close();
  // With nothing in flight there is no need to wait for the client.
  std::exchange(stream_, nullptr)->set_handler(nullptr);
  end();
}

void HttpConnection::on_input_end() {
  if (!refusal_.empty()) return refuse(503, refusal_);
  if (phase_ != Phase::handling || exchange_->drain_task) return close();
  input_ended_ = true;
  deadline_.set(kHalfCloseGrace);
}

void HttpConnection::close() {
  if (phase_ == Phase::ended) return;
  std::exchange(stream_, nullptr)->close(site_->limits.request_timeout);
  end();
}

void HttpConnection::end() {
  const Rc self(this);
  phase_ = Phase::ended;
  evictor_.unlink();
  deadline_.clear();
  site_->connections.erase(this);
  handler_state_ = nullptr;
  if (!exchange_) return;
  const Rc exchange = take_exchange();
  const auto dropped = std::pair(std::move(exchange->on_body), std::move(exchange->drain_task));
  if (const Task task = std::move(exchange->abandon_task)) task();
}

Rc<HttpConnection::Exchange> HttpConnection::take_exchange() {
  exchange_->connection = nullptr;
  return std::move(exchange_);
}

}  // namespace rpcgate::transport
