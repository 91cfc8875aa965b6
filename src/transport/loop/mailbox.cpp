#include "transport/loop/mailbox.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>

#include "transport/loop/reactor.hpp"

namespace rpcgate::transport {

void Mailbox::put(Task task) {
  const std::lock_guard lock(mutex_);
  if (!reactor_) return;
  boost::asio::post(reactor_->context(),
                    [&reactor = *reactor_, task = std::move(task)] { reactor.handle(task); });
}

void Mailbox::close() {
  const std::lock_guard lock(mutex_);
  reactor_ = nullptr;
}

}  // namespace rpcgate::transport
