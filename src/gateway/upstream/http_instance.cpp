#include <limits>
#include <list>
#include <vector>

#include "dialect/http_status.hpp"
#include "gateway/link/batch.hpp"
#include "gateway/link/body.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/upstream/batched_call.hpp"
#include "gateway/upstream/http_refusal.hpp"
#include "gateway/upstream/instance.hpp"
#include "json/walk.hpp"
#include "telemetry/traceparent.hpp"
#include "transport/http/client.hpp"
#include "transport/http/parser.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpReply;

void add_call_headers(const Call& call, const Instance::Delivery& delivery, transport::Headers& headers) {
  telemetry::TraceContext trace = telemetry::trace_in(call.meta);
  if (!trace.parent.empty()) headers.emplace_back("traceparent", std::move(trace.parent));
  if (!trace.state.empty()) headers.emplace_back("tracestate", std::move(trace.state));
  if (delivery.forwarded) delivery.forwarded->add_to(headers);
}

/// Sends a call as a POST, with a peer that no other call shares. If the call leaves nothing in that peer,
/// the post can send another.
class Post final : public RefCounted, private dialect::Link {
 public:
  Post(const Instance::Setup& setup, FaultRef over)
      : environment_(setup.environment),
        name_(setup.name),
        over_(std::move(over)),
        binding_(*setup.config.wire.dialect->http),
        codec_(codec_of(setup.config.wire)),
        body_(binding_, codec_),
        peer_(setup.config.wire.dialect->make_peer({.runtime = setup.environment.runtime,
                                                    .link = *this,
                                                    .dialect = *setup.config.wire.dialect,
                                                    .root = setup.root,
                                                    .role = dialect::Role::upstream,
                                                    .options = setup.config.wire.options,
                                                    .codec = codec_.name,
                                                    .timeout = setup.config.timeout,
                                                    .one_shot = true,
                                                    .skips_stray_output = true,
                                                    .trusts_context = setup.config.wire.trusts_context})) {}

  // Only a spare post's peer is still open here, and that peer holds nothing.
  ~Post() override { peer_->close(over_); }

  void write(Call call, const Rc<Promise>& result) {
    result_ = result;
    sealed_ = false;
    notification_ = call.notification;
    // A peer counts a notification as done once written, but here it has yet to be posted.
    const Rc<Promise> outcome = notification_ ? make_promise(peer_->runtime()) : result_;
    peer_->call(std::move(call), outcome);
    size_of_call_ = body_.size();
    if (notification_ && body_.size() == 0) result_->resolve(Value::pending(outcome));
  }

  /// Writes the calls as one batch. `all_ended` stands for them as the post's own call.
  void write_batch(std::vector<BatchedCall> calls, const Rc<Promise>& all_ended) {
    result_ = all_ended;
    sealed_ = false;
    notification_ = false;
    batch_.emplace();
    for (BatchedCall& each : calls) {
      const bool notification = each.call.notification;
      entries_.push_back({each.result, notification});
      const Rc<Promise> outcome = notification ? make_promise(peer_->runtime()) : each.result;
      peer_->call(std::move(each.call), outcome);
      if (outcome->settled() && outcome->outcome().fault) each.result->settle(outcome->outcome());
    }
    if (!batch_->empty()) body_.add(batch_->take());
    batch_.reset();
  }

  /// Puts the body in the request. From now on, calls on the result cannot join it.
  void seal(transport::HttpPost& request) {
    // The owner has kept only its own call, and not those that have joined it.
    if (body_.size() != size_of_call_) request.owner_resends = false;
    peer_->end_pipelining();
    sealed_ = true;
    request.content_type = body_.media_type();
    request.body = body_.take();
    request.on_progress = [this] { note_progress(); };
    request.on_event = [this](transport::ServerEvent event) { read_event(std::move(event.data)); };
  }

  bool ended() const { return !result_ || result_->settled(); }

  void read(HttpReply& reply) {
    if (reply.outcome != HttpReply::Outcome::answered) return end(failure_of(reply));
    return_cookies(reply);
    const HeadersOf headers(reply);
    const dialect::HttpReplyHead head{reply.status, headers};
    if (notification_ && binding_.acknowledges(head)) result_->resolve({});
    if (!entries_.empty() && binding_.acknowledges(head)) acknowledge_entries();
    HttpRefusal refusal(reply);
    if (result_ && refusal.retry_after()) result_->advise_retry_after(*refusal.retry_after());
    FaultRef unreadable;
    const bool has_body = codec_.binary ? !reply.body.empty() : !json::trim(reply.body).empty();
    if (has_body && !is_refused(reply, refusal)) {
      reading_ = true;
      unreadable = deliver_body(*peer_, codec_, std::move(reply.body));
      reading_ = false;
    }
    if (ended() && !peer_->awaits_replies() && peer_->references() == 0 && peer_->idle()) return finish();
    end(refusal.fault(binding_.unanswered(head), name_, unreadable));
  }

  /// Whether its call has ended and left nothing behind.
  bool reusable() const { return !result_ && peer_.unique(); }

  /// Fails the call, unless it has ended.
  void end(const FaultRef& fault) {
    const Rc<Post> alive(this);
    operation.reset();
    for (const Entry& entry : std::exchange(entries_, {})) entry.result->fail(fault);
    if (result_) result_->fail(fault);
    peer_->close(fault);
  }

  /// A reply that is being read is read to its end, since it may yet answer the calls that joined this one.
  void on_call_ended() {
    if (!reading_) end(over_);
  }

  transport::OperationHandle operation;
  /// Null unless the upstream has `forward_headers`.
  Rc<Forwarded> forwarded;

 private:
  struct Entry {
    Rc<Promise> result;
    bool notification = false;
  };

  bool is_refused(const HttpReply& reply, HttpRefusal& refusal) const {
    if (reply.status < 300) return false;
    const codec::Decoded body = decode_for(*peer_, codec_, reply.body);
    return !body.fault && refusal.claims(body.message, binding_.names_method_in_url());
  }

  void acknowledge_entries() {
    for (const Entry& entry : std::vector(entries_)) {
      if (entry.notification) entry.result->resolve({});
    }
  }

  void send(const Value& message) override {
    if (batch_) {
      batch_->add(message, codec_, std::numeric_limits<std::size_t>::max());
    } else if (!sealed_) {
      body_.add(message);
    }
  }
  std::string_view name() const override { return name_; }
  void disconnect(const FaultRef& cause) override {
    end(make_fault(Code::bad_upstream_reply, name_, ": ", cause->message));
  }
  void on_unclaimed_reply(std::string_view id, const FaultRef& fault, bool /*expected*/) override {
    // Many servers answer a notification all the same.
    log_unclaimed_reply(environment_, notification_ && !fault ? LogLevel::debug : LogLevel::info, name_, id,
                        fault);
  }

  void return_cookies(const HttpReply& reply) {
    const Rc<Forwarded> taker = std::move(forwarded);
    if (!taker) return;
    for (const std::string_view cookie : reply.head->values("set-cookie")) taker->return_cookie(cookie);
  }

  /// The post ends with its answer, since a server may keep the stream open.
  void read_event(std::string data) {
    const Rc<Post> alive(this);
    if (notification_) return result_->resolve({});
    // Servers also send events that are no messages, such as "ping".
    const std::string_view text = json::trim(data);
    if (!text.starts_with('{') && !text.starts_with('[')) return;
    note_progress();
    reading_ = true;
    acknowledge_entries();
    deliver_body(*peer_, codec_, std::move(data));
    reading_ = false;
    if (ended() && !peer_->awaits_replies()) end(over_);
  }

  void note_progress() {
    // The peer awaits the calls that joined this one, but no notification.
    if (result_) result_->extend_timeout();
    peer_->extend_timeouts();
  }

  /// Ends a post on which nothing waits, so that no fault has to be worded.
  void finish() {
    if (!peer_->recycle()) return end(over_);
    operation.reset();
    result_ = nullptr;
    entries_.clear();
  }

  Fault failure_of(const HttpReply& reply) const {
    if (reply.outcome == HttpReply::Outcome::too_large) return message_too_large(peer_->runtime().limits);
    const bool unsent = reply.outcome != HttpReply::Outcome::lost;
    Fault fault = make_fault(Code::upstream_unavailable, name_,
                             unsent ? " is unavailable: " : " was lost: ", reply.error);
    fault.unsent = unsent;
    return fault;
  }

  Environment& environment_;
  std::string name_;
  FaultRef over_;
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  BodyWriter body_;
  Rc<Promise> result_;  ///< Null between calls.
  Rc<dialect::Peer> peer_;
  std::optional<OutgoingBatch> batch_;  ///< Set while a batch is being written.
  std::vector<Entry> entries_;          ///< Empty unless it carries a batch.
  std::size_t size_of_call_ = 0;
  bool notification_ = false;
  bool sealed_ = false;
  bool reading_ = false;
};

transport::HttpClientOptions client_options(const config::Upstream& upstream) {
  // An upstream with URLs has one instance for each thread. A thread that kept more than its share would
  // block the others at a server that holds to the limit.
  const std::size_t share = upstream.max_connections / upstream.instances;
  const codec::Codec& codec = codec_of(upstream.wire);
  const bool accepts_events = upstream.wire.dialect->http->accepts_events() && !codec.binary;
  return {.max_connections = std::max<std::size_t>(share, 1),
          .keeps_connections = share > 0,
          .accept = concat(codec.media_type, accepts_events ? ", text/event-stream" : "", ", */*")};
}

class HttpInstance final : public Instance {
 public:
  explicit HttpInstance(Setup given)
      : Instance(std::move(given)),
        client_(setup().environment.loop, url(), connect_limits(), setup().config.tls,
                client_options(setup().config)) {}

  void call(Call call, const Rc<Promise>& result, Delivery delivery) override {
    if (delivery.batch != 0) return gather({std::move(call), result, std::move(delivery)});
    const Rc<Post> post = take_post();
    transport::HttpPost request{.target = target_for(call.path),
                                .headers = setup().config.headers,
                                .payer = std::move(delivery.payer),
                                .owner_resends = delivery.on_sent && !call.params.has(kLive),
                                .on_sent = std::move(delivery.on_sent)};
    add_call_headers(call, delivery, request.headers);
    post->forwarded = std::move(delivery.forwarded);
    post->write(std::move(call), result);
    if (binding().pipelines_calls()) {
      setup().environment.loop.at_turn_end([self = Rc(this), post, request = std::move(request)]() mutable {
        self->submit(*post, std::move(request));
      });
    } else {
      submit(*post, std::move(request));
    }
    keep_until_ended(post, *result);
  }

  void stop(std::string_view reason) override {
    supervisor().stop();
    connecting_.reset();
    spare_posts_.clear();
    const FaultRef fault = make_fault(Code::upstream_unavailable, setup().name, " was lost: ", reason);
    for (const BatchedCall& each : std::exchange(gathered_, {})) each.result->fail(fault);
    for (const Rc<Post>& post : std::list(posts_)) post->end(fault);
  }

  void restart(std::string_view reason) override {
    supervisor().attempt_failed(reason);
    setup().on_change();
  }

  bool may_leave_unsent() const override { return true; }

 private:
  const transport::Url& url() const { return *setup().urls.front(); }
  const dialect::HttpBinding& binding() const { return *setup().config.wire.dialect->http; }

  void keep_until_ended(const Rc<Post>& post, Promise& result) {
    result.then([self = Rc(this), entry = posts_.insert(posts_.end(), post)](const Outcome&) {
      const Rc<Post> done = std::move(*entry);
      self->posts_.erase(entry);
      done->on_call_ended();
    });
  }

  void gather(BatchedCall next) {
    if (!gathered_.empty() && !next.can_join(gathered_.front())) post_gathered();
    if (gathered_.empty()) setup().environment.loop.at_turn_end([self = Rc(this)] { self->post_gathered(); });
    gathered_.push_back(std::move(next));
  }

  void post_gathered() {
    std::vector<BatchedCall> calls = std::exchange(gathered_, {});
    std::erase_if(calls, [](const BatchedCall& each) { return each.result->settled(); });
    if (calls.empty()) return;
    BatchedCall& first = calls.front();
    first.delivery.batch = 0;
    if (calls.size() == 1) return call(std::move(first.call), first.result, std::move(first.delivery));
    transport::HttpPost request{.target = url().target.empty() ? "/" : url().target,
                                .headers = setup().config.headers,
                                .payer = first.delivery.payer,
                                .on_sent = take_on_sent(calls)};
    add_call_headers(first.call, first.delivery, request.headers);
    const Rc<Post> post = take_post();
    post->forwarded = first.delivery.forwarded;
    const Rc<Promise> all_ended = when_all_ended(calls);
    post->write_batch(std::move(calls), all_ended);
    submit(*post, std::move(request));
    keep_until_ended(post, *all_ended);
  }

  Rc<Post> take_post() {
    if (spare_posts_.empty()) return make_rc<Post>(setup(), over_);
    Rc<Post> post = std::move(spare_posts_.back());
    spare_posts_.pop_back();
    return post;
  }

  void submit(Post& post, transport::HttpPost request) {
    if (post.ended()) return;
    post.seal(request);
    post.operation =
        client_.post(std::move(request), [this, &post](HttpReply reply) { on_reply(Rc(&post), reply); });
  }

  void connect() override {
    connecting_ = client_.probe([this](std::string_view error) {
      const Rc<Instance> alive(this);
      is_checking_ = false;
      error.empty() ? connected() : restart(unreachable(error));
    });
  }

  void check_reachable() override {
    if (std::exchange(is_checking_, true)) return;
    connecting_ = client_.probe([this](std::string_view error) {
      const Rc<Instance> alive(this);
      is_checking_ = false;
      if (!error.empty() && supervisor().up()) restart(unreachable(error));
    });
  }

  void on_reply(Rc<Post> post, HttpReply& reply) {
    constexpr std::size_t kMostSparePosts = 64;
    const Rc<Instance> alive(this);
    if (reply.outcome == HttpReply::Outcome::unsent && supervisor().up())
      supervisor().attempt_failed(unreachable(reply.error));
    // A reply that holds an answer after all makes up for this.
    if (reply.outcome == HttpReply::Outcome::lost) note_failure("it keeps dropping calls");
    if (is_refusal(reply.status)) note_failure(concat("it keeps answering HTTP ", reply.status));
    // Some servers have only a status, such as 404, for a method that they lack.
    if (reply.outcome == HttpReply::Outcome::answered && reply.status < 500 && awaits_only_trial())
      pass_trial();
    post->read(reply);
    if (!supervisor().up() && !supervisor().stopped()) setup().on_change();
    if (post.unique() && post->reusable() && spare_posts_.size() < kMostSparePosts)
      spare_posts_.push_back(std::move(post));
  }

  /// A 500 may be the caller's doing, so it counts only where another server could take the calls. It may
  /// also be how the server refuses the unknown method of a trial call.
  bool is_refusal(unsigned status) const {
    return dialect::means_unavailable(status) ||
           (status >= 500 && setup().config.urls.size() > 1 && !awaits_only_trial());
  }

  std::string unreachable(std::string_view error) {
    return concat("cannot connect to ", url().display(), ": ", error);
  }

  std::string target_for(const Path& path) {
    std::string_view target = url().target;
    const std::optional<std::string> segment = binding().target_segment(path);
    if (!segment) return std::string(target.empty() ? "/" : target);
    const std::string_view query = target.substr(std::min(target.find('?'), target.size()));
    target.remove_suffix(query.size());
    if (target.ends_with('/')) target.remove_suffix(1);
    return concat(target, '/', transport::percent_encode_segment(*segment), query);
  }

  transport::HttpClient client_;
  transport::OperationHandle connecting_;
  bool is_checking_ = false;
  std::vector<BatchedCall> gathered_;
  std::list<Rc<Post>> posts_;
  std::vector<Rc<Post>> spare_posts_;
  const FaultRef over_ = make_fault(Code::upstream_unavailable, "the HTTP request is over");
};

}  // namespace

Rc<Instance> make_http_instance(Instance::Setup setup) { return make_rc<HttpInstance>(std::move(setup)); }

}  // namespace rpcgate::gateway
