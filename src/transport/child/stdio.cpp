// Frames on the gateway's own stdin and stdout.
//
// These may be files, which epoll refuses, or be shared with a shell, which would suffer if they were made
// non-blocking. So two threads copy between them and a socket, and the loop sees only that socket.

#include <poll.h>

#include <array>
#include <thread>

#include "transport/framing/framed_channel.hpp"
#include "transport/loop/descriptor_stream.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/transports.hpp"

namespace rpcgate::transport {
namespace {

// A pager may leave the last answers unread for as long as its user likes.
constexpr Duration kStdoutPatience = std::chrono::hours(24);

/// Runs `transfer` as a blocking call, even if the parent has made the descriptor non-blocking.
template <class Transfer>
ssize_t when_ready(int descriptor, short event, Transfer transfer) {
  ssize_t count = 0;
  while ((count = transfer()) < 0 && (errno == EINTR || errno == EAGAIN)) {
    pollfd awaited{.fd = descriptor, .events = event};
    poll(&awaited, 1, -1);
  }
  return count;
}

/// Blocks until `from` ends or either fails. Returns the error of a failed write, or 0.
int copy_all(int from, int to) {
  std::array<char, 64 * kKiB> buffer;
  ssize_t count = 0;
  while ((count = when_ready(from, POLLIN, [&] { return read(from, buffer.data(), buffer.size()); })) > 0) {
    for (std::string_view rest(buffer.data(), static_cast<std::size_t>(count)); !rest.empty();) {
      const ssize_t written = when_ready(to, POLLOUT, [&] { return write(to, rest.data(), rest.size()); });
      if (written < 0) return errno;
      rest.remove_prefix(static_cast<std::size_t>(written));
    }
  }
  return 0;
}

/// Keeps the loop from settling while output is on its way to stdout.
struct StdoutCopy final : RefCounted {
  ChannelServer::Handler* handler = nullptr;
};

class StdioServer final : public ChannelServer {
 public:
  StdioServer(EventLoop& loop, const Options& options, Handler& handler) : start_(loop.timers()) {
    std::array<int, 2> ends{};
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends.data()),
            "cannot serve stdio");
    Reactor& reactor = loop.reactor();
    auto stream =
        make_rc<DescriptorStream>(reactor, Descriptor(ends[0]), DescriptorStream::Kind::unix_socket);
    copy_->handler = &handler;
    reactor.keep(copy_);
    start_threads(reactor, std::make_shared<const Descriptor>(ends[1]));
    const Rc<Channel> channel = make_framed_channel(loop.timers(), std::move(stream), options.channel,
                                                    {.close_patience = kStdoutPatience});
    start_.start(Duration::zero(), [&handler, channel] { handler.on_channel(channel, "stdio", ""); });
  }
  ~StdioServer() override { copy_->handler = nullptr; }

  void reconfigure(const Options&) override {}

 private:
  // The threads are detached, since a read of stdin cannot be interrupted and must not hold up an exit.
  void start_threads(Reactor& reactor, const std::shared_ptr<const Descriptor>& socket) {
    std::thread([socket] {
      copy_all(STDIN_FILENO, socket->get());
      shutdown(socket->get(), SHUT_WR);
    }).detach();
    std::thread([socket, &reactor, mailbox = reactor.mailbox(), copy = copy_.get()] {
      const int error = copy_all(socket->get(), STDOUT_FILENO);
      shutdown(socket->get(), SHUT_RDWR);
      mailbox->put([&reactor, copy, error] {
        const bool has_failed = error != 0 && error != EPIPE && error != ECONNRESET;
        if (copy->handler && has_failed) copy->handler->on_output_failed(error_text(error));
        if (copy->handler) copy->handler->on_finished();
        reactor.release(*copy);
      });
    }).detach();
  }

  Rc<StdoutCopy> copy_ = make_rc<StdoutCopy>();
  Timer start_;
};

}  // namespace

std::unique_ptr<ChannelServer> serve_stdio(EventLoop& loop, const ChannelServer::Options& options,
                                           ChannelServer::Handler& handler) {
  return std::make_unique<StdioServer>(loop, options, handler);
}

}  // namespace rpcgate::transport
