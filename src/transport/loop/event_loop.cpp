#include "transport/loop/event_loop.hpp"

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <csignal>
#include <list>

#include "transport/byte_stream.hpp"
#include "transport/loop/reactor.hpp"

namespace rpcgate::transport {
namespace {

class SignalSubscription {
 public:
  SignalSubscription(Reactor& reactor, std::initializer_list<int> numbers, Function<void(int)> handler)
      : reactor_(reactor), signals_(reactor.context()), handler_(std::move(handler)) {
    for (const int number : numbers) signals_.add(number);
    await();
  }

 private:
  void await() {
    signals_.async_wait([this](const boost::system::error_code& cancelled, int number) {
      if (cancelled) return;
      await();
      reactor_.handle([&] { handler_(number); });
    });
  }

  Reactor& reactor_;
  boost::asio::signal_set signals_;
  Function<void(int)> handler_;
};

}  // namespace

struct EventLoop::State {
  Reactor reactor;
  std::list<SignalSubscription> signals;
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  // A write to a pipe cannot ask for MSG_NOSIGNAL.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
}

EventLoop::~EventLoop() = default;

void EventLoop::run() { reactor().run(); }

void EventLoop::stop() { reactor().stop(); }

void EventLoop::stop_when_settled(Duration patience) { reactor().stop_when_settled(patience); }

bool EventLoop::is_flushing() const {
  return std::ranges::any_of(state_->reactor.kept(), [](const auto& entry) {
    const auto* stream = dynamic_cast<const ByteStream*>(entry.first);
    return stream && stream->backlog() > 0;
  });
}

void EventLoop::post(Task task) { reactor().mailbox()->put(std::move(task)); }

void EventLoop::at_turn_end(Task task) { reactor().defer(std::move(task)); }

void EventLoop::on_signal(std::initializer_list<int> signals, Function<void(int)> handler) {
  state_->signals.emplace_back(reactor(), signals, std::move(handler));
}

void EventLoop::on_exception(Function<void(std::string_view)> report) {
  reactor().on_exception(std::move(report));
}

void EventLoop::on_unsent(Function<void(std::string_view, std::size_t)> report) {
  reactor().on_unsent(std::move(report));
}

void EventLoop::report_unsent(std::string_view receiver, std::size_t count) {
  reactor().report_unsent(receiver, count);
}

DescriptorBudget& EventLoop::descriptors() { return reactor().descriptors(); }

const Rc<MemoryLedger>& EventLoop::memory() { return reactor().memory(); }

Timers& EventLoop::timers() { return reactor().timers(); }

Reactor& EventLoop::reactor() { return state_->reactor; }

}  // namespace rpcgate::transport
