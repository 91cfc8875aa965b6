#include "transport/http/client.hpp"

#include <charconv>

#include "core/ascii.hpp"
#include "core/text.hpp"
#include "transport/http/connection_pool.hpp"
#include "transport/http/default_headers.hpp"
#include "transport/http/redirect.hpp"
#include "transport/http/reply_reader.hpp"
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
  Origin(Reactor& loop_reactor, Url server, const Limits& client_limits, TlsOptions tls_options,
         HttpClientOptions client_options)
      : reactor(loop_reactor),
        url(std::move(server)),
        limits(client_limits),
        tls(std::move(tls_options)),
        options(std::move(client_options)) {
    defaults.emplace_back("Accept-Encoding", "gzip, deflate");
  }

  /// The origin that a redirect leads to. The last one is kept, with its connections.
  Rc<Origin> redirected_to(const Url& other) {
    if (!last_redirect || !last_redirect->url.has_origin_of(other))
      last_redirect = make_rc<Origin>(reactor, other, limits, without_identity(tls), options);
    return last_redirect;
  }

  std::string_view head_for(const HttpPost& request) {
    const auto write_default = [&](std::string_view name, std::string_view value) {
      const auto replaces = [&](const auto& header) {
        return header.first.size() == name.size() && equals_ignoring_case(header.first, to_lower(name));
      };
      if (std::ranges::none_of(request.headers, replaces)) writer.field(name, value);
    };
    writer.start_request(request.is_get ? "GET" : "POST", request.target);
    for (const auto& [name, value] : defaults) write_default(name, value);
    if (!request.content_type.empty()) write_default("Content-Type", request.content_type);
    if (!request.is_get) writer.content_length(request.body.size());
    writer.fields(request.headers);
    return writer.finish();
  }

  Reactor& reactor;
  Url url;
  Limits limits;
  TlsOptions tls;
  HttpClientOptions options;
  Headers defaults = default_headers(url, options.accept);
  Rc<ConnectionPool> pool = make_rc<ConnectionPool>(reactor, url, limits, tls, options);
  Rc<Origin> last_redirect;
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

class Post final : public Operation, ByteStream::Handler, ConnectionPool::Lease {
 public:
  Post(Rc<Origin> origin, HttpPost request, Function<void(HttpReply)> on_reply)
      : origin_(std::move(origin)),
        request_(std::move(request)),
        body_charge_(request_.payer ? request_.payer : origin_->memory, request_.body.size()),
        on_reply_(std::move(on_reply)),
        timer_(origin_->reactor.timers()) {
    start();
  }
  ~Post() override { disconnect(); }

 private:
  void start() {
    using Expect = ReplyReader::Expect;
    reader_.emplace(request_.on_event ? Expect::events : Expect::body, origin_->limits.message_size);
    origin_->pool->request(*this);
  }

  void on_no_connection(std::string_view error) override {
    // The upstream itself has answered, so it must not be taken for unreachable.
    if (hops_ > 0) return fail(Outcome::lost, concat("after a redirect, ", error));
    fail(Outcome::unsent, std::string(error));
  }

  void on_connection(Connected connected, bool is_reused) override {
    may_be_stale_ = is_reused;
    stream_ = std::move(connected.stream);
    socket_ = std::move(connected.socket);
    stream_->set_handler(this);
    request_start_ = socket_->bytes_sent();
    stream_->write(origin_->head_for(request_));
    write_body();
    if (!may_be_stale_) note_sent();
  }

  void write_body() {
    if (request_.body.size() <= kSmallBody) return stream_->write(request_.body);
    watch_upload(stream_->bytes_taken());
    socket_->charge_output_to(body_charge_.holder());
    if (may_be_stale_ && !request_.owner_resends) return stream_->write(request_.body);
    stream_->write_owned(take_body());
  }

  std::string take_body() {
    has_copy_ = false;
    body_charge_.set(0);
    return std::exchange(request_.body, {});
  }

  /// The server may have read the request, so only a redirect can have it sent again.
  void note_sent() {
    may_be_stale_ = false;
    if (request_.body.size() > kSmallBody) take_body();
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
    origin_->pool->note_served(*this);
    if (may_be_stale_) note_sent();
    std::string_view rest = data;
    const Progress progress = reader_->read(rest);
    if (progress == Progress::complete)
      end_connection(reader_->head.keep_alive && rest.empty() && stream_->backlog() == 0);
    if (reader_->events() && !deliver_events()) return data.size();
    if (progress != Progress::partial) {
      conclude(progress);
      return data.size();
    }
    note_partial_reply();
    return data.size() - rest.size();
  }

  void note_partial_reply() {
    const EventParser* events = reader_->events();
    const std::size_t size = events ? events->pending() : reader_->body.size();
    partial_body_ = Charge(stream_->memory(), size);
    // The heartbeats of an event stream bring the answer no nearer.
    if (events ? size > 0 : reader_->has_head()) report_progress();
  }

  /// False if the post has ended, and may be gone.
  bool deliver_events() {
    if (!on_event_) on_event_ = std::make_shared<Function<void(ServerEvent)>>(std::move(request_.on_event));
    const auto on_event = on_event_;
    while (std::optional<ServerEvent> event = reader_->next_event()) {
      (*on_event)(std::move(*event));
      if (on_event.use_count() == 1) return false;
    }
    if (!reader_->events()->overflowed()) return true;
    conclude(Progress::too_large);
    return false;
  }

  void conclude(Progress progress) {
    switch (progress) {
      case Progress::complete: return succeed();
      case Progress::partial: return fail_closed();
      case Progress::malformed: return fail(Outcome::lost, reader_->error());
      case Progress::too_large:
        return fail(Outcome::too_large, concat("the reply is past limits.message_size (",
                                               format_size(origin_->limits.message_size), ')'));
    }
  }

  void on_input_end() override {
    if (may_be_stale_ && !socket_->was_received_after(request_start_))
      return timer_.start(kResetWait, [this] { fail_closed(); });
    const Progress progress = reader_->finish();
    if (progress == Progress::complete) end_connection(false);
    conclude(progress);
  }

  void on_failure(std::string_view reason) override {
    // A server that refuses a request without reading it all ends its reply with a reset.
    if (reader_->has_head() && reader_->head.status >= 300) return succeed();
    if (!may_be_stale_ || !socket_->read_nothing_after(request_start_)) {
      return fail(Outcome::lost, concat("the connection failed before the reply was complete: ", reason));
    }
    if (!has_copy_) return fail(Outcome::stale, "the server closed the connection with the request unread");
    may_be_stale_ = false;
    abort_connection();
    origin_->pool->reconnect(*this);
  }

  void fail_closed() {
    fail(Outcome::lost, "the server closed the connection before its reply was complete");
  }

  void end_connection(bool reusable) {
    if (reusable) {
      socket_->charge_output_to(nullptr);
      origin_->pool->give_back(*this, {std::move(stream_), std::move(socket_)},
                               promised_idle_time(reader_->head));
    } else {
      std::exchange(stream_, nullptr)->set_handler(nullptr);
    }
    disconnect();
  }

  void succeed() {
    std::optional<Redirect> redirect = find_redirect();
    if (redirect && redirect->url) return follow(*redirect->url);
    // The handler may destroy this post while it still reads the head.
    const HttpHead head = std::move(reader_->head);
    finish({.status = head.status,
            .body = std::move(reader_->body),
            .error = redirect ? std::move(redirect->description) : std::string(),
            .head = &head});
  }

  std::optional<Redirect> find_redirect() const {
    if (reader_->head.status / 100 != 3) return std::nullopt;
    Url from = origin_->url;
    from.target = request_.target;
    std::optional<Redirect> redirect = redirect_of(reader_->head, from, hops_, request_.is_get);
    if (!redirect || !redirect->url || has_copy_) return redirect;
    return Redirect{.description = concat(redirect->description, ", which is not followed: a body past ",
                                          format_size(kSmallBody), " is not kept")};
  }

  void follow(const Url& url) {
    disconnect();
    ++hops_;
    request_.target = url.target;
    if (!url.has_origin_of(origin_->url)) {
      request_.headers.clear();
      origin_ = origin_->redirected_to(url);
    }
    start();
  }

  void fail(Outcome outcome, std::string error) {
    finish({.outcome = outcome, .status = reader_->head.status, .error = std::move(error)});
  }

  void finish(HttpReply reply) {
    disconnect();
    std::exchange(on_reply_, {})(std::move(reply));
  }

  void disconnect() {
    abort_connection();
    origin_->pool->release(*this);
  }

  void abort_connection() {
    timer_.stop();
    if (stream_) std::exchange(stream_, nullptr)->abort();
    socket_ = nullptr;
  }

  Rc<Origin> origin_;
  HttpPost request_;
  Charge body_charge_;
  Function<void(HttpReply)> on_reply_;
  /// Shared only while it runs, so that the count tells whether it has destroyed the post.
  std::shared_ptr<Function<void(ServerEvent)>> on_event_;
  Rc<ByteStream> stream_;
  Rc<DescriptorStream> socket_;
  std::uint64_t request_start_ = 0;
  bool may_be_stale_ = false;  ///< The connection was kept alive, and nothing has come back on it yet.
  bool has_copy_ = true;
  unsigned hops_ = 0;
  std::optional<ReplyReader> reader_;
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

HttpClient::HttpClient(EventLoop& loop, const Url& url, const Limits& limits, const TlsOptions& tls,
                       const HttpClientOptions& options)
    : state_(std::make_unique<State>(State{make_rc<Origin>(loop.reactor(), url, limits, tls, options)})) {}

HttpClient::~HttpClient() { state_->origin->pool->close(); }

OperationHandle HttpClient::post(HttpPost request, Function<void(HttpReply)> on_reply) {
  return std::make_unique<Post>(state_->origin, std::move(request), std::move(on_reply));
}

OperationHandle HttpClient::probe(Function<void(std::string_view error)> on_result) {
  return state_->origin->pool->connect(
      [on_result = std::move(on_result)](const Connected& connected, std::string_view error) {
        if (connected.stream) connected.stream->close(kClosePatience);
        on_result(error);
      });
}

}  // namespace rpcgate::transport
