#include "telemetry/log_queue.hpp"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <string>

#include "core/limits.hpp"

namespace rpcgate::telemetry {
namespace {

constexpr std::size_t kQueuedLogBytes = 2048 * kKiB;
/// The writer frees its buffer after a burst has grown it past this size.
constexpr std::size_t kKeptLogBytes = 64 * kKiB;
constexpr std::chrono::seconds kLogExitTimeout{1};

void write_fully(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      // Whoever shares the descriptor may have made it non-blocking.
      pollfd wanted{.fd = descriptor, .events = POLLOUT};
      ::poll(&wanted, 1, -1);
    } else if (errno != EINTR) {
      return;
    }
  }
}

/// Blocks all signals while it lives. A thread started meanwhile inherits the mask, and never takes a signal.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

struct LogQueue::State {
  void run(int descriptor) {
    std::string batch;
    std::unique_lock lock(mutex);
    while (true) {
      changed.wait(lock, [this] { return closing || !queued.empty(); });
      if (queued.empty()) break;
      batch.swap(queued);
      lock.unlock();
      write_fully(descriptor, batch);
      batch.clear();
      if (batch.capacity() > kKeptLogBytes) batch.shrink_to_fit();
      lock.lock();
    }
    finished = true;
    changed.notify_all();
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::string queued;
  bool closing = false;
  bool finished = false;
};

LogQueue::LogQueue(int descriptor) : state_(std::make_shared<State>()) {
  const SignalsBlocked blocked;
  writer_ = std::thread([state = state_, descriptor] { state->run(descriptor); });
}

LogQueue::~LogQueue() {
  std::unique_lock lock(state_->mutex);
  state_->closing = true;
  state_->changed.notify_all();
  const bool finished = state_->changed.wait_for(lock, kLogExitTimeout, [this] { return state_->finished; });
  lock.unlock();
  finished ? writer_.join() : writer_.detach();
}

bool LogQueue::push(std::string_view text) {
  const std::lock_guard lock(state_->mutex);
  if (state_->queued.size() + text.size() > kQueuedLogBytes) return false;
  if (state_->queued.empty()) state_->changed.notify_all();
  state_->queued += text;
  return true;
}

}  // namespace rpcgate::telemetry
