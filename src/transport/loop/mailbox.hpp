#pragma once

#include <mutex>

#include "core/function.hpp"

namespace rpcgate::transport {

class Reactor;

/// Takes tasks from any thread to a loop. A thread may keep it for longer than the loop lives.
class Mailbox {
 public:
  explicit Mailbox(Reactor& reactor) : reactor_(&reactor) {}

  /// Tasks run in the order in which they were put. Once the mailbox is closed, they are dropped.
  void put(Task task);
  void close();

 private:
  std::mutex mutex_;
  Reactor* reactor_;
};

}  // namespace rpcgate::transport
