#pragma once

#include <sys/eventfd.h>

#include <mutex>
#include <vector>

#include "core/function.hpp"
#include "transport/descriptor.hpp"

namespace rpcgate::transport {

/// Tasks on their way from any thread to a loop.
class Mailbox {
 public:
  /// Readable while there is something to take.
  int descriptor() const { return bell_.get(); }

  void put(Task task) {
    const std::lock_guard lock(mutex_);
    if (tasks_.empty()) eventfd_write(bell_.get(), 1);
    tasks_.push_back(std::move(task));
  }

  std::vector<Task> take() {
    const std::lock_guard lock(mutex_);
    eventfd_t rings = 0;
    eventfd_read(bell_.get(), &rings);
    return std::exchange(tasks_, {});
  }

 private:
  Descriptor bell_{checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")};
  std::mutex mutex_;
  std::vector<Task> tasks_;
};

}  // namespace rpcgate::transport
