#include "gateway/upstream/upstream.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

/// About what a waiting call takes in memory.
std::size_t cost_of(const Call& call) { return call.params.weight() + 512; }

}  // namespace

Upstream::Upstream(Environment& environment, config::Upstream config, Rc<Target> root)
    : environment_(environment),
      config_(std::move(config)),
      name_(concat("upstream ", config_.name)),
      root_(std::move(root)) {
  const std::size_t count = config_.command ? config_.instances : config_.urls.size();
  for (std::size_t i = 0; i < count; ++i) {
    add_instance(config_.command ? nullptr : &config_.urls[i],
                 count == 1 ? name_ : concat(name_, " #", i + 1));
  }
}

Upstream::~Upstream() { stop("it is no longer needed"); }

void Upstream::add_instance(const transport::Url* url, std::string name) {
  Instance::Setup setup{environment_, config_, std::move(name), url, root_, [this] { on_instance_change(); }};
  const bool is_http = url != nullptr && url->scheme == transport::Scheme::http;
  instances_.push_back(is_http ? make_http_instance(std::move(setup))
                               : make_channel_instance(std::move(setup)));
}

void Upstream::start() {
  for (const Rc<Instance>& instance : instances_) instance->supervisor().start();
}

void Upstream::stop(std::string_view reason) {
  if (stopped_) return;
  stopped_ = make_fault(Code::upstream_unavailable, name_, " is unavailable: ", reason);
  for (const Waiting& waiting : std::list(waiting_)) waiting.result->fail(stopped_);
  for (const Rc<Instance>& instance : std::exchange(instances_, {})) instance->stop(reason);
}

void Upstream::call(Call call, const Rc<Promise>& result, Duration timeout) {
  result->set_timeout(timeout, [self = Rc(this), method = join_path(call.path), timeout] {
    return self->timed_out(method, timeout);
  });
  dispatch(std::move(call), result);
}

void Upstream::dispatch(Call call, const Rc<Promise>& result) {
  if (stopped_) return result->fail(stopped_);
  if (!any_up()) return enqueue(std::move(call), result);
  if (Instance* instance = least_busy()) return send(*instance, std::move(call), result);
  result->fail(make_fault(Code::overloaded, name_, " has left more than limits.send_buffer (",
                          format_size(environment_.runtime.limits.send_buffer), ") unread; try again later"));
}

void Upstream::enqueue(Call call, const Rc<Promise>& result) {
  for (const Rc<Instance>& instance : instances_) instance->supervisor().hurry();
  if (!worth_waiting()) return result->fail(unavailable());
  if (const std::size_t limit = environment_.runtime.limits.send_buffer; waiting_bytes_ > limit) {
    return result->fail(make_fault(Code::overloaded, "more than limits.send_buffer (", format_size(limit),
                                   ") of calls are waiting for ", name_, " to come up; try again later"));
  }
  waiting_bytes_ += cost_of(call);
  waiting_.push_back({std::move(call), result});
  // Calls end in about the order in which they came, so the ended ones gather at the front.
  result->then([self = Rc(this)](const Outcome&) {
    while (!self->waiting_.empty() && self->waiting_.front().result->settled()) self->take_waiting();
  });
}

Upstream::Waiting Upstream::take_waiting() {
  Waiting waiting = std::move(waiting_.front());
  waiting_.pop_front();
  waiting_bytes_ -= cost_of(waiting.call);
  return waiting;
}

void Upstream::on_instance_change() {
  const Rc<Upstream> alive(this);
  while (!waiting_.empty() && (any_up() || !worth_waiting())) {
    Waiting waiting = take_waiting();
    if (waiting.result->settled()) continue;
    any_up() ? dispatch(std::move(waiting.call), waiting.result) : waiting.result->fail(unavailable());
  }
}

void Upstream::send(Instance& instance, Call call, const Rc<Promise>& result) {
  Rc<Promise> attempt = result;
  if (instance.may_leave_unsent()) {
    attempt = make_promise(environment_.runtime);
    result->then([attempt](const Outcome& outcome) { attempt->settle(outcome); });
    attempt->then([self = Rc(this), call, result](const Outcome& outcome) mutable {
      const bool again = outcome.fault && outcome.fault->unsent && !result->settled();
      again ? self->dispatch(std::move(call), result) : result->settle(outcome);
    });
  }
  ++instance.busy;
  attempt->then([upstream = Rc(this), instance = Rc(&instance)](const Outcome& outcome) {
    --instance->busy;
    if (!outcome.fault || outcome.fault->code == Code::foreign) instance->supervisor().proved();
  });
  instance.call(std::move(call), attempt);
}

Instance* Upstream::least_busy() {
  Instance* best = nullptr;
  // Starting at a different one each time spreads the calls when all are equally busy.
  const std::size_t first = next_instance_++;
  for (std::size_t i = 0; i < instances_.size(); ++i) {
    Instance& instance = *instances_[(first + i) % instances_.size()];
    if (instance.supervisor().up() && !instance.backed_up() && (!best || instance.busy < best->busy))
      best = &instance;
  }
  return best;
}

bool Upstream::any_up() const {
  return std::ranges::any_of(instances_,
                             [](const Rc<Instance>& instance) { return instance->supervisor().up(); });
}

bool Upstream::worth_waiting() const {
  return std::ranges::any_of(
      instances_, [](const Rc<Instance>& instance) { return instance->supervisor().worth_waiting_for(); });
}

bool Upstream::ready() const {
  return std::ranges::any_of(instances_,
                             [](const Rc<Instance>& instance) { return instance->supervisor().healthy(); });
}

std::string Upstream::trouble() const {
  for (const Rc<Instance>& instance : instances_) {
    if (!instance->supervisor().cause().empty()) return instance->supervisor().cause();
  }
  return "it is still connecting";
}

FaultRef Upstream::unavailable() const {
  return make_fault(Code::upstream_unavailable, name_, " is unavailable: ", trouble());
}

FaultRef Upstream::timed_out(const std::string& method, Duration timeout) {
  if (!any_up()) return unavailable();
  const std::string message =
      concat("no answer to '", excerpt(method), "' within ", format_duration(timeout));
  environment_.log(LogLevel::warning, name_, message,
                   config_.command ? "; if the worker buffers its stdout, have it flush after each reply (in "
                                     "Python: print(..., flush=True), or python3 -u)"
                                   : "");
  return make_fault(Code::upstream_timeout, name_, " gave ", message,
                    "; if it needs longer, raise the route's timeout");
}

}  // namespace rpcgate::gateway
