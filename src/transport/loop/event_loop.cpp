#include "transport/loop/event_loop.hpp"

#include <sys/timerfd.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <list>
#include <thread>

#include "transport/loop/reactor.hpp"

namespace rpcgate::transport {
namespace {

namespace asio = boost::asio;

/// Waits for signals on a thread of its own, so that the loop sleeps on its poller alone.
class SignalRelay {
 public:
  explicit SignalRelay(std::shared_ptr<Mailbox> mailbox) : mailbox_(std::move(mailbox)) {}
  SignalRelay(const SignalRelay&) = delete;
  SignalRelay& operator=(const SignalRelay&) = delete;
  ~SignalRelay() {
    context_.stop();
    if (thread_.joinable()) thread_.join();
  }

  void add(std::initializer_list<int> numbers, Function<void(int)> handler) {
    Subscription& subscription = subscriptions_.emplace_back(context_, std::move(handler));
    for (const int number : numbers) subscription.signals.add(number);
    await(subscription);
    if (!thread_.joinable()) thread_ = std::thread([this] { context_.run(); });
  }

 private:
  struct Subscription {
    Subscription(asio::io_context& context, Function<void(int)> on_signal)
        : signals(context), handler(std::move(on_signal)) {}

    asio::signal_set signals;
    Function<void(int)> handler;
  };

  void await(Subscription& subscription) {
    subscription.signals.async_wait([this, &subscription](boost::system::error_code error, int number) {
      if (error) return;
      mailbox_->put([&subscription, number] { subscription.handler(number); });
      await(subscription);
    });
  }

  std::shared_ptr<Mailbox> mailbox_;
  asio::io_context context_;
  std::list<Subscription> subscriptions_;
  std::thread thread_;
};

}  // namespace

struct EventLoop::State final : Clock {
  State() {
    alarm_watch.set(alarm.get(), EPOLLIN);
    // Asio opens its descriptors for the first timer. That must not be a WebSocket's, when none may be left.
    const asio::steady_timer first(context);
  }

  TimePoint now() const override { return std::chrono::steady_clock::now(); }

  void wake_at(TimePoint when) override {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(when.time_since_epoch());
    const std::chrono::nanoseconds rest = when.time_since_epoch() - seconds;
    const itimerspec setting{.it_value = {seconds.count(), rest.count()}};
    checked(timerfd_settime(alarm.get(), TFD_TIMER_ABSTIME, &setting, nullptr), "timerfd_settime");
  }

  void on_alarm() {
    std::uint64_t expirations = 0;
    if (read(alarm.get(), &expirations, sizeof(expirations)) <= 0) return;
    // A timer that throws has left the queue, and the others are still due.
    while (!reactor.contain([this] { reactor.timers().expire(); })) {
    }
  }

  // Beast's streams belong to one, though nothing ever runs on it.
  asio::io_context context{1};
  Descriptor alarm{checked(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), "timerfd_create")};
  Reactor reactor{*this};
  Watch alarm_watch{reactor.poller(), [this](std::uint32_t) { on_alarm(); }};
  std::optional<SignalRelay> signals;
  Timer patience{reactor.timers()};
  bool stopped = false;
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  // A write to a pipe has no MSG_NOSIGNAL.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
}

EventLoop::~EventLoop() = default;

void EventLoop::run() {
  while (!state_->stopped && !(state_->patience.running() && state_->reactor.settled()))
    state_->reactor.turn();
  state_->patience.stop();
  state_->stopped = false;
}

void EventLoop::stop() { state_->stopped = true; }

void EventLoop::stop_when_settled(Duration patience) {
  state_->patience.start(patience, [this] { stop(); });
}

void EventLoop::post(Task task) { state_->reactor.mailbox()->put(std::move(task)); }

void EventLoop::at_turn_end(Task task) { state_->reactor.defer(std::move(task)); }

void EventLoop::on_signal(std::initializer_list<int> signals, Function<void(int)> handler) {
  if (!state_->signals) state_->signals.emplace(state_->reactor.mailbox());
  state_->signals->add(signals, std::move(handler));
}

void EventLoop::on_exception(Function<void(std::string_view)> report) {
  state_->reactor.on_exception(std::move(report));
}

DescriptorBudget& EventLoop::descriptors() { return state_->reactor.descriptors(); }

Timers& EventLoop::timers() { return state_->reactor.timers(); }

asio::io_context& EventLoop::context() { return state_->context; }

Reactor& EventLoop::reactor() { return state_->reactor; }

}  // namespace rpcgate::transport
