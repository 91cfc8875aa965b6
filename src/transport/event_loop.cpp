#include "transport/event_loop.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <list>

#include "transport/reactor.hpp"

namespace rpcgate::transport {

namespace asio = boost::asio;
using boost::system::error_code;

struct EventLoop::State final : Clock {
  struct SignalWatch {
    SignalWatch(asio::io_context& context, Function<void(int)> on_signal)
        : signals(context), handler(std::move(on_signal)) {}

    asio::signal_set signals;
    Function<void(int)> handler;
  };

  State() { await_descriptors(); }
  ~State() override { poller_handle.release(); }

  TimePoint now() const override { return std::chrono::steady_clock::now(); }

  void wake_at(TimePoint when) override {
    alarm.expires_at(when);
    alarm.async_wait([this](error_code error) {
      if (!error) turn([this] { reactor.timers().expire(); });
    });
  }

  void await_descriptors() {
    poller_handle.async_wait(asio::posix::descriptor_base::wait_read, [this](error_code error) {
      if (error) return;
      turn([this] { reactor.poller().dispatch(); });
      await_descriptors();
    });
  }

  void await_signal(SignalWatch& watch) {
    watch.signals.async_wait([this, &watch](error_code error, int number) {
      if (error) return;
      turn([&] { watch.handler(number); });
      await_signal(watch);
    });
  }

  void request_turn() {
    asio::post(context, [this] { turn([] {}); });
  }

  template <class Events>
  void turn(Events&& handle_events) {
    reactor.turn(handle_events);
    if (patience.running() && reactor.settled()) stop();
  }

  void stop() {
    patience.stop();
    context.stop();
  }

  // No locks: other threads come in through the reactor's mailbox.
  asio::io_context context{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE};
  asio::steady_timer alarm{context};
  Reactor reactor{*this, [this] { request_turn(); }};
  asio::posix::stream_descriptor poller_handle{context, reactor.poller().descriptor()};
  std::list<SignalWatch> signal_watches;
  Timer patience{reactor.timers()};
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  // A write to a pipe has no MSG_NOSIGNAL.
  std::signal(SIGPIPE, SIG_IGN);
}

EventLoop::~EventLoop() = default;

void EventLoop::run() {
  state_->context.run();
  state_->context.restart();
}

void EventLoop::stop() { state_->stop(); }

void EventLoop::stop_when_settled(Duration patience) {
  state_->patience.start(patience, [this] { stop(); });
  state_->request_turn();
}

void EventLoop::post(Task task) { state_->reactor.mailbox()->put(std::move(task)); }

void EventLoop::at_turn_end(Task task) { state_->reactor.defer(std::move(task)); }

void EventLoop::on_signal(std::initializer_list<int> signals, Function<void(int)> handler) {
  auto& watch = state_->signal_watches.emplace_back(state_->context, std::move(handler));
  for (const int number : signals) watch.signals.add(number);
  state_->await_signal(watch);
}

Timers& EventLoop::timers() { return state_->reactor.timers(); }

asio::io_context& EventLoop::context() { return state_->context; }

Reactor& EventLoop::reactor() { return state_->reactor; }

}  // namespace rpcgate::transport
