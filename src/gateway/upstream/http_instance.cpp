#include <list>

#include "gateway/link/body.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/upstream/instance.hpp"
#include "json/walk.hpp"
#include "telemetry/traceparent.hpp"
#include "transport/http/client.hpp"

namespace rpcgate::gateway {
namespace {

using transport::HttpReply;

/// One call as one POST, with a peer of its own.
class Post final : public RefCounted, private dialect::Link {
 public:
  Post(const Instance::Setup& setup, Rc<Promise> result)
      : name_(setup.name),
        binding_(*setup.config.wire.dialect->http),
        codec_(codec_of(setup.config.wire)),
        body_(binding_, codec_),
        result_(std::move(result)),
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

  void write(Call call) {
    notification_ = call.notification;
    // A peer counts a notification as done once written, but here it has yet to be posted.
    const Rc<Promise> outcome = notification_ ? make_promise(peer_->runtime()) : result_;
    peer_->call(std::move(call), outcome);
    if (notification_ && body_.size() == 0) result_->resolve(Value::pending(outcome));
  }

  /// Until now, calls on the result could join the body.
  void seal(transport::HttpPost& request) {
    peer_->end_pipelining();
    sealed_ = true;
    request.content_type = body_.media_type();
    request.body = body_.take();
  }

  bool ended() const { return result_->settled(); }

  void read(HttpReply reply) {
    const Rc<Post> alive(this);
    if (reply.outcome != HttpReply::Outcome::answered) return end(failure_of(reply));
    const HeadersOf headers(reply);
    const dialect::HttpReplyHead head{reply.status, headers};
    if (notification_ && binding_.acknowledges(head)) result_->resolve({});
    std::string cause = "the body holds no answer to the call";
    if (codec_.binary ? !reply.body.empty() : !json::trim(reply.body).empty()) {
      reading_ = true;
      if (const FaultRef fault = deliver_body(*peer_, codec_, std::move(reply.body))) cause = fault->message;
      reading_ = false;
    }
    end(make_fault(binding_.unanswered(head), name_, " answered HTTP ", reply.status, ", and ", cause));
  }

  /// Fails the call, unless it has ended.
  void end(const FaultRef& fault) {
    const Rc<Post> alive(this);
    operation.reset();
    result_->fail(fault);
    peer_->close(fault);
  }

  /// The call has ended. The rest of its reply may yet answer the calls that joined it.
  void on_call_ended(const FaultRef& cause) {
    if (!reading_) end(cause);
  }

  transport::OperationHandle operation;

 private:
  void send(const Value& message) override {
    if (!sealed_) body_.add(message);
  }
  void disconnect(const FaultRef& cause) override {
    end(make_fault(Code::bad_upstream_reply, name_, ": ", cause->message));
  }

  Fault failure_of(const HttpReply& reply) const {
    if (reply.outcome == HttpReply::Outcome::too_large) return message_too_large(peer_->runtime().limits);
    const bool unsent = reply.outcome == HttpReply::Outcome::unsent;
    Fault fault = make_fault(Code::upstream_unavailable, name_,
                             unsent ? " is unavailable: " : " was lost: ", reply.error);
    fault.unsent = unsent;
    return fault;
  }

  std::string name_;
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  BodyWriter body_;
  Rc<Promise> result_;
  Rc<dialect::Peer> peer_;
  bool notification_ = false;
  bool sealed_ = false;
  bool reading_ = false;
};

class HttpInstance final : public Instance {
 public:
  explicit HttpInstance(Setup given)
      : Instance(std::move(given)),
        client_(setup().environment.loop, url(), setup().environment.runtime.limits, setup().config.tls) {}

  void call(Call call, const Rc<Promise>& result) override {
    const auto post = make_rc<Post>(setup(), result);
    transport::HttpPost request{.target = target_for(call.path), .headers = setup().config.headers};
    if (std::string traceparent = telemetry::traceparent_in(call.meta); !traceparent.empty())
      request.headers.emplace_back("traceparent", std::move(traceparent));
    post->write(std::move(call));
    if (binding().pipelines_calls()) {
      setup().environment.loop.at_turn_end([self = Rc(this), post, request = std::move(request)]() mutable {
        self->submit(*post, std::move(request));
      });
    } else {
      submit(*post, std::move(request));
    }
    result->then([self = Rc(this), entry = posts_.insert(posts_.end(), post)](const Outcome&) {
      const Rc<Post> done = std::move(*entry);
      self->posts_.erase(entry);
      done->on_call_ended(self->over_);
    });
  }

  void stop(std::string_view reason) override {
    supervisor().stop();
    probing_.reset();
    const FaultRef fault = make_fault(Code::upstream_unavailable, setup().name, " was lost: ", reason);
    for (const Rc<Post>& post : std::list(posts_)) post->end(fault);
  }

  bool may_leave_unsent() const override { return true; }

 private:
  const transport::Url& url() const { return *setup().urls.front(); }
  const dialect::HttpBinding& binding() const { return *setup().config.wire.dialect->http; }

  void submit(Post& post, transport::HttpPost request) {
    if (post.ended()) return;
    post.seal(request);
    post.operation = client_.post(std::move(request),
                                  [this, &post](HttpReply reply) { on_reply(post, std::move(reply)); });
  }

  void connect() override {
    probing_ = client_.probe([this](std::string_view error) {
      const Rc<Instance> alive(this);
      error.empty() ? supervisor().came_up() : supervisor().attempt_failed(unreachable(error));
      setup().on_change();
    });
  }

  void on_reply(Post& post, HttpReply reply) {
    const Rc<Instance> alive(this);
    if (reply.outcome == HttpReply::Outcome::unsent && supervisor().up())
      supervisor().attempt_failed(unreachable(reply.error));
    post.read(std::move(reply));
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
  transport::OperationHandle probing_;
  std::list<Rc<Post>> posts_;
  const FaultRef over_ = make_fault(Code::upstream_unavailable, "the HTTP request is over");
};

}  // namespace

Rc<Instance> make_http_instance(Instance::Setup setup) { return make_rc<HttpInstance>(std::move(setup)); }

}  // namespace rpcgate::gateway
