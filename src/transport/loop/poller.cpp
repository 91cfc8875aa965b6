#include "transport/loop/poller.hpp"

#include <algorithm>

namespace rpcgate::transport {

Poller::Poller() : epoll_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")) {}

void Poller::dispatch(bool may_sleep) {
  const int count =
      epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()), may_sleep ? -1 : 0);
  undispatched_ = std::span(events_).first(static_cast<std::size_t>(std::max(count, 0)));
  while (!undispatched_.empty()) {
    const epoll_event event = undispatched_.front();
    undispatched_ = undispatched_.subspan(1);
    if (auto* watch = static_cast<Watch*>(event.data.ptr)) watch->on_events_(event.events);
  }
}

void Watch::set(int descriptor, std::uint32_t events) {
  if (descriptor == descriptor_ && events == events_) return;
  if (descriptor != descriptor_) clear();
  epoll_event event{.events = events, .data = {.ptr = this}};
  const int operation = descriptor_ < 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
  checked(epoll_ctl(poller_.epoll_.get(), operation, descriptor, &event), "epoll_ctl");
  descriptor_ = descriptor;
  events_ = events;
}

void Watch::clear() {
  if (descriptor_ < 0) return;
  epoll_ctl(poller_.epoll_.get(), EPOLL_CTL_DEL, std::exchange(descriptor_, -1), nullptr);
  for (epoll_event& event : poller_.undispatched_) {
    if (event.data.ptr == this) event.data.ptr = nullptr;
  }
}

}  // namespace rpcgate::transport
