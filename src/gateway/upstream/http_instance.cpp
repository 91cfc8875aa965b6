#include <list>
#include <vector>

#include "dialect/http_status.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/upstream/post.hpp"
#include "telemetry/traceparent.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpReply;

void add_call_headers(const Call& call, const Instance::Delivery& delivery, transport::Headers& headers) {
  telemetry::TraceContext trace = telemetry::trace_in(call.meta);
  if (!trace.parent.empty()) headers.emplace_back("traceparent", std::move(trace.parent));
  if (!trace.state.empty()) headers.emplace_back("tracestate", std::move(trace.state));
  if (delivery.forwarded) delivery.forwarded->add_to(headers);
}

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
