#include "gateway/upstream/upstream.hpp"

#include <algorithm>
#include <limits>
#include <tuple>

#include "core/high_water.hpp"
#include "core/refusals.hpp"
#include "gateway/link/waiting_size.hpp"
#include "gateway/upstream/drain.hpp"

namespace rpcgate::gateway {

Upstream::Upstream(Environment& environment, config::Upstream config, Rc<Target> root)
    : environment_(environment),
      config_(std::move(config)),
      stats_(&environment.stats.upstream(config_.name)),
      name_(concat("upstream ", config_.name)),
      root_(std::move(root)),
      replacer_(
          environment, config_, *stats_, instances_,
          [this](const Instance& old) { return make_instance(old.urls(), old.name()); },
          [this] { on_instance_change(); }),
      drain_check_(environment.runtime.timers) {}

Upstream::~Upstream() { stop("it is no longer needed"); }

template <class Test>
bool Upstream::any_instance(const Test& test) const {
  return std::ranges::any_of(instances_, [&](const Rc<Instance>& instance) { return test(*instance); });
}

Rc<Instance> Upstream::make_instance(std::vector<const transport::Url*> urls, std::string name) {
  const bool is_http = !urls.empty() && urls.front()->is_http();
  Instance::Setup setup{environment_,
                        config_,
                        *stats_,
                        std::move(name),
                        std::move(urls),
                        root_,
                        [this] { on_instance_change(); },
                        on_loss,
                        owner_memory_};
  return is_http ? make_http_instance(std::move(setup)) : make_channel_instance(std::move(setup));
}

void Upstream::add_instance(std::vector<const transport::Url*> urls, std::string name) {
  instances_.push_back(make_instance(std::move(urls), std::move(name)));
  stats_->instances.add(1);
  instances_.back()->supervisor().start();
}

void Upstream::start(std::size_t loops) {
  if (config_.per_client) return;
  const auto name_of_one = [&](std::size_t index, std::size_t count) {
    return count == 1 ? name_ : concat(name_, " #", index + 1);
  };
  for (std::size_t i = 0; i < config_.urls.size(); ++i)
    add_instance({&config_.urls[i]}, name_of_one(i, config_.urls.size()));
  for (std::size_t i = environment_.loop_index; config_.command && i < config_.instances; i += loops) {
    // Shared children always start, since the config was checked against the limit. Counting them leaves less
    // room for per-client children.
    children_.push_back(environment_.shared.children.take(std::numeric_limits<std::size_t>::max()));
    add_instance({}, name_of_one(i, config_.instances));
  }
  replacer_.start();
}

void Upstream::start_for_one_caller(Quota::Ticket ticket, std::size_t turn, Rc<MemoryHolder> payer) {
  owner_memory_ = std::move(payer);
  children_.push_back(std::move(ticket));
  std::vector<const transport::Url*> lasting;
  for (std::size_t i = 0; i < config_.urls.size(); ++i) {
    const transport::Url& url = config_.urls[(turn + i) % config_.urls.size()];
    url.is_http() ? add_instance({&url}, name_) : lasting.push_back(&url);
  }
  if (config_.command || !lasting.empty()) add_instance(std::move(lasting), name_);
  replacer_.start();
}

void Upstream::stop(std::string_view reason) {
  if (stopped_) return;
  stopped_ = make_fault(Code::upstream_unavailable, name_, " is unavailable: ", reason);
  drain_check_.stop();
  replacer_.stop(reason);
  for (const Job& job : std::list(waiting_)) job.result->fail(stopped_);
  stats_->instances.add(-static_cast<std::int64_t>(instances_.size()));
  stats_->instances_up.add(-std::exchange(counted_up_, 0));
  for (const Rc<Instance>& instance : std::exchange(instances_, {})) instance->stop(reason);
  children_.clear();
  root_->break_with(stopped_);
}

void Upstream::stop_when_drained(std::string reason) {
  replacer_.wind_down();
  if (!waiting_.empty()) on_instance_change();
  check_drained(std::move(reason),
                environment_.runtime.timers.now() + environment_.runtime.limits.drain_timeout);
}

void Upstream::check_drained(std::string reason, TimePoint deadline) {
  constexpr Duration kInterval{20};
  const OpenWork work{
      .calls = !waiting_.empty() || replacer_.draining() ||
               any_instance([](Instance& instance) { return instance.busy > 0; }),
      .streams = any_instance([](Instance& instance) { return instance.has_streams(); }),
      .references = any_instance([](Instance& instance) { return instance.has_references(); })};
  if (work.may_stop(environment_.runtime.timers.now() - deadline, config_.timeout)) return stop(reason);
  drain_check_.start(kInterval, [self = Rc(this), reason = std::move(reason), deadline] {
    self->check_drained(reason, deadline);
  });
}

void Upstream::call(Call call, const Rc<Promise>& result, Duration timeout, bool idempotent,
                    const Rc<MemoryHolder>& payer, Rc<Forwarded> forwarded) {
  result->set_timeout(timeout, [self = Rc(this), method = join_path(call.path), timeout] {
    return self->timed_out(method, timeout);
  });
  // A call with live params is never repeated: a stream cannot be read twice, and a callback may have run.
  const bool may_repeat = idempotent && !call.params.has(kLive);
  const bool joins_batch =
      config_.batch && !call.params.has(kLive) && call.stream.value_or(StreamMode::none) == StreamMode::none;
  dispatch({.call = std::move(call),
            .result = result,
            .retries = !may_repeat             ? 0U
                       : instances_.size() > 2 ? 2U
                                               : 1U,
            .payer = payer,
            .forwarded = std::move(forwarded),
            .batch = joins_batch ? environment_.batch : 0});
}

void Upstream::dispatch(Job job) {
  if (stopped_) return job.result->fail(stopped_);
  if (!any_up()) return enqueue(std::move(job));
  Instance* instance = least_busy(job);
  instance ? send(*instance, std::move(job)) : job.result->fail(overloaded());
}

void Upstream::enqueue(Job job) {
  const Rc<Promise> result = job.result;
  for (const Rc<Instance>& instance : instances_) instance->supervisor().hurry();
  if (!worth_waiting()) return result->fail(unavailable());
  if (const Limits& limits = environment_.runtime.limits; waiting_bytes_ > limits.send_buffer) {
    return result->fail(make_fault(Code::overloaded, "more than ", send_buffer_limit(limits),
                                   " of calls are waiting for ", name_, " to come up; try again later"));
  }
  waiting_bytes_ += waiting_size(job.call);
  waiting_.push_back(std::move(job));
  // Calls end in about the order in which they came, so the ended ones gather at the front.
  result->then([self = Rc(this)](const Outcome&) {
    while (!self->waiting_.empty() && self->waiting_.front().result->settled()) self->take_waiting();
  });
}

Upstream::Job Upstream::take_waiting() {
  Job job = std::move(waiting_.front());
  waiting_.pop_front();
  waiting_bytes_ -= waiting_size(job.call);
  return job;
}

void Upstream::on_instance_change() {
  const Rc<Upstream> alive(this);
  const std::int64_t up = std::ranges::count_if(instances_, [](const Rc<Instance>& instance) {
    return instance->supervisor().up() && instance->trusted();
  });
  stats_->instances_up.add(up - std::exchange(counted_up_, up));
  while (!waiting_.empty() && (any_up() || !worth_waiting())) {
    Job job = take_waiting();
    if (job.result->settled()) continue;
    any_up() ? dispatch(std::move(job)) : job.result->fail(unavailable());
  }
}

void Upstream::send(Instance& instance, Job job) {
  job.result->suspend_timeout_for(job.call.params);
  const Rc<KeptJob> kept =
      instance.may_leave_unsent() || job.retries > 0 ? make_rc<KeptJob>(job) : Rc<KeptJob>();
  const Rc<Promise> attempt = kept ? make_attempt(instance, kept) : job.result;
  ++instance.busy;
  attempt->then([upstream = Rc(this), instance = Rc(&instance), round = instance.round(),
                 is_request = !job.call.notification, uploads = job.call.params.has(kStreams),
                 running = Tally(stats_->calls_running)](const Outcome& outcome) {
    --instance->busy;
    if (!outcome.fault || outcome.fault->code == Code::foreign) {
      instance->supervisor().proved();
      if (is_request) instance->note_answer();
    } else if (outcome.fault->code == Code::upstream_timeout && !uploads) {
      // An upload that times out may be its sender's fault.
      instance->note_timeout(round);
    }
  });
  last_batch_ = job.batch;
  batch_instance_ = &instance;
  Instance::Delivery delivery{
      .payer = std::move(job.payer), .forwarded = std::move(job.forwarded), .batch = job.batch};
  if (kept) {
    delivery.on_sent = [kept] {
      if (kept->job.retries == 0) kept->job.call = {};
    };
  }
  instance.call(std::move(job.call), attempt, std::move(delivery));
}

Rc<Promise> Upstream::make_attempt(const Instance& instance, const Rc<KeptJob>& kept) {
  const Rc<Promise> result = kept->job.result;
  Rc<Promise> attempt = make_promise(environment_.runtime);
  attempt->share_progress_with(result);
  result->then([attempt](const Outcome& outcome) { attempt->settle(outcome); });
  attempt->then([self = Rc(this), kept, tried = &instance](const Outcome& outcome) {
    Job job = std::move(kept->job);
    const bool lost =
        outcome.fault && outcome.fault->code == Code::upstream_unavailable && !job.result->settled();
    if (!lost || (!outcome.fault->unsent && job.retries == 0)) return job.result->settle(outcome);
    if (!outcome.fault->unsent) --job.retries;
    job.failed_on = tried;
    job.result->pipeline_to(nullptr);
    self->dispatch(std::move(job));
  });
  // Calls on the result share the fate of this attempt, so a call that may be repeated keeps them back.
  if (kept->job.retries == 0) result->pipeline_to(attempt);
  return attempt;
}

Instance* Upstream::least_busy(const Job& job) {
  Instance* best = nullptr;
  const Instance* has_batch = job.batch != 0 && job.batch == last_batch_ ? batch_instance_ : nullptr;
  const auto rank = [&](const Instance& instance) {
    return std::tuple(instance.set_aside(), &instance == job.failed_on, &instance != has_batch,
                      instance.busy + (instance.has_streams() ? 1 : 0));
  };
  // Starting at a different one each time spreads the calls when all are equally busy.
  const std::size_t first = next_instance_++;
  for (std::size_t i = 0; i < instances_.size(); ++i) {
    Instance& instance = *instances_[(first + i) % instances_.size()];
    if (!instance.supervisor().up() || instance.backed_up() || !instance.can_take(job.call)) continue;
    if (!best || rank(instance) < rank(*best)) best = &instance;
  }
  return best;
}

bool Upstream::any_up() const {
  return any_instance([this](Instance& instance) {
    return instance.supervisor().up() && (!instance.set_aside() || !replacer_.worth_waiting_for());
  });
}

bool Upstream::worth_waiting() const {
  return replacer_.worth_waiting_for() ||
         any_instance([](Instance& instance) { return instance.supervisor().worth_waiting_for(); });
}

bool Upstream::ready() const {
  return any_instance(
      [](Instance& instance) { return instance.supervisor().healthy() && instance.trusted(); });
}

FaultRef Upstream::overloaded() const {
  if (any_instance([](Instance& instance) { return instance.backed_up(); }))
    return backed_up_fault(name_, environment_.runtime.limits);
  return make_fault(Code::overloaded, "each child of ", name_,
                    " is taken by a stream that this call cannot run beside; raise its `instances`");
}

std::string Upstream::trouble() const {
  for (const Rc<Instance>& instance : instances_) {
    if (std::string trouble = instance->trouble(); !trouble.empty()) return trouble;
  }
  return "it is still connecting";
}

std::string Upstream::deploy_trouble() const {
  // Children all run one build, so each must be ready. Of several servers, one is enough.
  if (!config_.command)
    return any_instance([](Instance& instance) { return instance.proven(); }) ? "" : trouble();
  for (const Rc<Instance>& instance : instances_) {
    if (instance->proven()) continue;
    const std::string trouble = instance->trouble();
    return trouble.empty() ? "it is still starting" : trouble;
  }
  return {};
}

FaultRef Upstream::unavailable() const {
  return make_fault(Code::upstream_unavailable, name_, " is unavailable: ", trouble());
}

FaultRef Upstream::timed_out(const std::string& method, Duration timeout) {
  if (!any_instance([](Instance& instance) { return instance.supervisor().up(); })) return unavailable();
  const std::string message =
      concat("no answer to '", excerpt(method), "' within ", format_duration(timeout));
  environment_.log(LogLevel::warning, name_, message,
                   config_.command ? "; if the worker buffers its stdout, have it flush after each reply (in "
                                     "Python: print(..., flush=True), or python3 -u)"
                                   : "",
                   config_.wire.dialect->name.starts_with("kkrpc")
                       ? "; if no call is ever answered, check `dialect`: kkrpc before 1.0 needs kkrpc-0, "
                         "and later versions need kkrpc"
                       : "");
  return make_fault(Code::upstream_timeout, name_, " gave ", message,
                    "; if it needs longer, raise the route's timeout");
}

}  // namespace rpcgate::gateway
