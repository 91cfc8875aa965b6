#include "transport/http/client.hpp"

#include <charconv>

#include "core/ascii.hpp"
#include "core/text.hpp"
#include "transport/http/connection_pool.hpp"
#include "transport/http/parser.hpp"
#include "transport/http/writer.hpp"
#include "transport/net/connect.hpp"

namespace rpcgate::transport {
namespace {

using Outcome = HttpReply::Outcome;
using Progress = HttpParser::Progress;

// How long after a close to wait for the reset that would prove a request unread.
constexpr Duration kResetWait{500};
// A body up to this size is cheaper to keep than to have its owner make it anew.
constexpr std::size_t kSmallBody = 64 * kKiB;
constexpr Duration kUploadCheckInterval{50};

/// What a client shares with its posts, which may outlive it.
struct Origin final : RefCounted {
  Origin(Reactor& loop_reactor, const Url& server, const Limits& client_limits, TlsOptions tls_options)
      : reactor(loop_reactor),
        url(server),
        limits(client_limits),
        tls(std::move(tls_options)),
        pool(reactor, limits.idle_timeout) {}

  OperationHandle connect(ConnectHandler handler) {
    return connect_stream(reactor, url, limits, tls, DescriptorUse::call, std::move(handler));
  }

  Reactor& reactor;
  Url url;
  std::string authority = url.authority();
  Limits limits;
  TlsOptions tls;
  ConnectionPool pool;
  HeadWriter writer;
  /// Pays for the requests that name no payer.
  Rc<MemoryHolder> memory = make_rc<MemoryHolder>(reactor.memory());
};

/// The timeout in the Keep-Alive header. Servers round it down, so 0 counts as none.
std::optional<Duration> promised_idle_time(const HttpHead& head) {
  constexpr std::string_view kKey = "timeout=";
  const std::string value = to_lower(head.field("keep-alive").value_or(""));
  const std::size_t key = value.find(kKey);
  std::uint32_t seconds = 0;
  if (key != value.npos)
    std::from_chars(value.data() + key + kKey.size(), value.data() + value.size(), seconds);
  return seconds > 0 ? std::optional<Duration>(std::chrono::seconds(seconds)) : std::nullopt;
}

class Post final : public Operation, ByteStream::Handler {
 public:
  Post(Rc<Origin> origin, HttpPost request, Function<void(HttpReply)> on_reply)
      : origin_(std::move(origin)),
        request_(std::move(request)),
        body_charge_(request_.payer ? request_.payer : origin_->memory, request_.body.size()),
        on_reply_(std::move(on_reply)),
        parser_(HttpParser::Kind::response, origin_->limits.message_size),
        timer_(origin_->reactor.timers()) {
    Connected kept = origin_->pool.take();
    may_be_stale_ = static_cast<bool>(kept.stream);
    may_be_stale_ ? send(std::move(kept)) : connect();
  }
  ~Post() override { disconnect(); }

 private:
  void connect() {
    connecting_ = origin_->connect([this](Connected connected, std::string_view error) {
      connected.stream ? send(std::move(connected)) : fail(Outcome::unsent, std::string(error));
    });
  }

  void send(Connected connected) {
    stream_ = std::move(connected.stream);
    socket_ = std::move(connected.socket);
    stream_->set_handler(this);
    request_start_ = socket_->bytes_sent();

    HeadWriter& head = origin_->writer;
    head.start_request("POST", request_.target);
    const auto is_host = [](const auto& header) { return equals_ignoring_case(header.first, "host"); };
    if (std::ranges::none_of(request_.headers, is_host)) head.field("Host", origin_->authority);
    if (!request_.content_type.empty()) head.field("Content-Type", request_.content_type);
    head.content_length(request_.body.size());
    head.fields(request_.headers);
    stream_->write(head.finish());
    write_body();
    if (!may_be_stale_) note_sent();
  }

  void write_body() {
    const bool is_large = request_.body.size() > kSmallBody;
    if (is_large) watch_upload(stream_->bytes_taken());
    if (is_large) socket_->charge_output_to(body_charge_.holder());
    has_copy_ = may_be_stale_ && !(is_large && request_.owner_resends);
    if (has_copy_) return stream_->write(request_.body);
    body_charge_.set(0);
    stream_->write_owned(std::exchange(request_.body, {}));
  }

  /// The server may have read the request, so it will not be sent again.
  void note_sent() {
    may_be_stale_ = false;
    std::string().swap(request_.body);
    body_charge_.set(0);
    if (request_.on_sent) std::exchange(request_.on_sent, {})();
  }

  void watch_upload(std::uint64_t taken_before) {
    timer_.start(kUploadCheckInterval, [this, taken_before] {
      const std::uint64_t taken = stream_->bytes_taken();
      if (taken != taken_before) report_progress();
      watch_upload(taken);
    });
  }

  void report_progress() const {
    if (request_.on_progress) request_.on_progress();
  }

  std::size_t on_data(std::string_view data) override {
    if (may_be_stale_) note_sent();
    std::string_view rest = data;
    switch (parse(rest)) {
      case Progress::partial:
        if (has_head_) report_progress();
        return data.size() - rest.size();
      case Progress::complete: succeed(head_.keep_alive && rest.empty() && stream_->backlog() == 0); break;
      case Progress::malformed:
        fail(Outcome::lost, concat("the reply is malformed HTTP: ", parser_.error()));
        break;
      case Progress::too_large:
        has_head_ ? fail(Outcome::too_large, concat("the reply is past limits.message_size (",
                                                    format_size(origin_->limits.message_size), ')'))
                  : fail(Outcome::lost,
                         concat("the reply's headers are past ", format_size(HttpParser::kHeadLimit)));
        break;
    }
    return data.size();
  }

  Progress parse(std::string_view& input) {
    while (!has_head_) {
      if (const Progress progress = parser_.read_head(input, head_); progress != Progress::complete)
        return progress;
      has_head_ = head_.status / 100 != 1;
      if (!has_head_) head_ = {};
    }
    if (!parser_.message_complete() && head_.content_length > origin_->limits.message_size)
      return Progress::too_large;
    const Progress progress = parser_.read_body(input, body_);
    if (progress == Progress::partial) partial_body_ = Charge(stream_->memory(), body_.size());
    return progress;
  }

  void on_input_end() override {
    if (has_head_ && parser_.ends_with_input()) return succeed(false);
    if (!may_be_stale_ || socket_->was_received_after(request_start_)) return fail_closed();
    timer_.start(kResetWait, [this] { fail_closed(); });
  }

  void on_failure(std::string_view reason) override {
    if (!may_be_stale_ || !socket_->read_nothing_after(request_start_)) {
      return fail(Outcome::lost, concat("the connection failed before the reply was complete: ", reason));
    }
    if (!has_copy_) return fail(Outcome::stale, "the server closed the connection with the request unread");
    may_be_stale_ = false;
    disconnect();
    connect();
  }

  void fail_closed() {
    fail(Outcome::lost, "the server closed the connection before its reply was complete");
  }

  void succeed(bool reusable) {
    if (reusable) {
      socket_->charge_output_to(nullptr);
      origin_->pool.put({std::move(stream_), std::move(socket_)}, promised_idle_time(head_));
    } else {
      std::exchange(stream_, nullptr)->set_handler(nullptr);
    }
    // The handler may destroy this post while it still reads the head.
    const HttpHead head = std::move(head_);
    finish({.status = head.status, .body = std::move(body_), .head = &head});
  }

  void fail(Outcome outcome, std::string error) {
    finish({.outcome = outcome, .status = head_.status, .error = std::move(error)});
  }

  void finish(HttpReply reply) {
    disconnect();
    std::exchange(on_reply_, {})(std::move(reply));
  }

  void disconnect() {
    timer_.stop();
    if (stream_) std::exchange(stream_, nullptr)->abort();
    socket_ = nullptr;
  }

  Rc<Origin> origin_;
  HttpPost request_;
  Charge body_charge_;
  Function<void(HttpReply)> on_reply_;
  OperationHandle connecting_;
  Rc<ByteStream> stream_;
  Rc<DescriptorStream> socket_;
  std::uint64_t request_start_ = 0;
  bool may_be_stale_ = false;  ///< The connection was kept alive, and nothing has come back on it yet.
  bool has_copy_ = false;
  HttpParser parser_;
  HttpHead head_;
  bool has_head_ = false;
  std::string body_;
  Charge partial_body_;
  Timer timer_;  ///< Watches a large request being taken, or waits for a reset.
};

}  // namespace

std::string_view HttpReply::header(std::string_view name) const {
  return head ? head->field(name).value_or("") : "";
}

struct HttpClient::State {
  Rc<Origin> origin;
};

HttpClient::HttpClient(EventLoop& loop, const Url& url, const Limits& limits, const TlsOptions& tls)
    : state_(std::make_unique<State>(State{make_rc<Origin>(loop.reactor(), url, limits, tls)})) {}

HttpClient::~HttpClient() { state_->origin->pool.close(); }

OperationHandle HttpClient::post(HttpPost request, Function<void(HttpReply)> on_reply) {
  return std::make_unique<Post>(state_->origin, std::move(request), std::move(on_reply));
}

OperationHandle HttpClient::probe(Function<void(std::string_view error)> on_result) {
  return state_->origin->connect(
      [on_result = std::move(on_result)](const Connected& connected, std::string_view error) {
        if (connected.stream) connected.stream->close(kClosePatience);
        on_result(error);
      });
}

}  // namespace rpcgate::transport
