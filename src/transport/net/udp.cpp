// One frame a packet. A listener takes each sender's address and port for a connection.

#include <netinet/in.h>

#include <list>
#include <map>

#include "core/text.hpp"
#include "transport/framing/framing.hpp"
#include "transport/loop/deadline.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/net/connect.hpp"
#include "transport/net/port.hpp"
#include "transport/transports.hpp"

namespace rpcgate::transport {
namespace {

// What fits in an IPv4 packet.
constexpr std::size_t kMaxDatagram = 65'507;
constexpr int kPacketsPerTurn = 64;
// Nothing but the kernel's buffers queues packets. It grants as much of this as it is set to allow.
constexpr int kDatagramBuffer = 4 * kMiB;
// A sender never disconnects, so a listener keeps at most this many, and half of limits.connections.
constexpr std::size_t kMaxSenders = 4096;
constexpr int kEvictionAttempts = 8;

void enlarge_buffers(const Descriptor& socket) {
  set_option(socket, SOL_SOCKET, SO_RCVBUF, kDatagramBuffer);
  set_option(socket, SOL_SOCKET, SO_SNDBUF, kDatagramBuffer);
}

/// What both ends have in common. A packet that finds the kernel's buffer full is lost, as on the network.
class DatagramChannel : public Channel {
 public:
  DatagramChannel(Reactor& reactor, const Limits& limits)
      : reactor_(reactor), size_limit_(limits.message_size) {}

  std::size_t max_frame() const final { return kMaxDatagram; }
  std::size_t backlog() const final { return 0; }
  void close(CloseCode, std::string_view) final { abort(); }

  void deliver(std::string_view packet) {
    if (!handler_ || packet.empty()) return;
    if (!reactor_.contain([&] { pass_on(packet); })) lose(kInternalFailure);
  }

  void lose(std::string_view reason) {
    const Rc self(this);
    Handler* handler = handler_;
    abort();
    if (handler) handler->on_close(reason);
  }

 protected:
  Reactor& reactor_;
  Handler* handler_ = nullptr;

 private:
  void pass_on(std::string_view packet) {
    if (packet.size() <= size_limit_) return handler_->on_frame(std::string(packet));
    Frame ends{Frame::Kind::oversize};
    ends.append(packet);
    handler_->on_oversize(ends.text, ends.tail);
  }

  std::size_t size_limit_;
};

class DialedDatagrams final : public DatagramChannel {
 public:
  DialedDatagrams(Reactor& reactor, Descriptor socket, const Limits& limits)
      : DatagramChannel(reactor, limits),
        socket_(std::move(socket)),
        watch_(reactor, [this](Watch::Event) { receive(); }) {
    enlarge_buffers(socket_);
  }

  void start(Handler& handler) override {
    handler_ = &handler;
    set_paused(paused_);
  }

  void send(std::string_view frame) override {
    if (!socket_ || ::send(socket_.get(), frame.data(), frame.size(), 0) >= 0 || errno != ECONNREFUSED)
      return;
    reactor_.defer([self = Rc(this)] { self->lose(error_text(ECONNREFUSED)); });
  }

  void set_paused(bool paused) override {
    paused_ = paused;
    if (handler_) paused ? watch_.clear() : watch_.set(socket_.get(), {.read = true});
  }

  void abort() override {
    handler_ = nullptr;
    watch_.clear();
    socket_ = {};
  }

 private:
  void receive() {
    const Rc self(this);
    const std::span<char> buffer = reactor_.read_buffer();
    for (int packets = 0; packets < kPacketsPerTurn && handler_ && !paused_; ++packets) {
      const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
      if (size < 0 && errno != EAGAIN) lose(error_text(errno));
      if (size < 0) return;
      deliver({buffer.data(), static_cast<std::size_t>(size)});
    }
  }

  Descriptor socket_;
  Watch watch_;
  bool paused_ = false;
};

/// Where a packet came from and which local address it came to, so that the answer leaves from there.
struct ReturnPath {
  int socket = -1;
  Address remote;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> local{};
  std::size_t local_size = sizeof(local);

  msghdr message(iovec& payload) {
    return {remote.data(), remote.size, &payload, 1, local.data(), local_size, 0};
  }
  std::string key() const { return {reinterpret_cast<const char*>(remote.data()), remote.size}; }
};

class Sender final : public DatagramChannel {
 public:
  /// `on_end` is called once.
  Sender(Reactor& reactor, const Limits& limits, Quota::Ticket ticket, Task on_end)
      : DatagramChannel(reactor, limits),
        idle_timeout_(limits.idle_timeout),
        ticket_(std::move(ticket)),
        on_end_(std::move(on_end)),
        expiry_(reactor.timers(), [this] { on_expiry(); }) {}

  void start(Handler& handler) override { handler_ = &handler; }
  void set_paused(bool paused) override { paused_ = paused; }

  void send(std::string_view frame) override {
    if (!on_end_) return;
    iovec payload{const_cast<char*>(frame.data()), frame.size()};
    const msghdr message = path_.message(payload);
    sendmsg(path_.socket, &message, 0);
    note_packet();
  }

  void abort() override {
    const Rc self(this);
    handler_ = nullptr;
    ticket_ = {};
    expiry_.clear();
    if (const Task on_end = std::move(on_end_)) on_end();
  }

  void heard_on(const ReturnPath& path) {
    path_ = path;
    note_packet();
  }
  bool paused() const { return paused_; }
  void end_if_unused() { handler_ ? handler_->on_silence() : abort(); }

 private:
  void note_packet() {
    expiries_ = 0;
    expiry_.set(idle_timeout_);
  }

  void on_expiry() {
    // Nothing tells that a sender has gone, so even one with a session is forgotten in the end.
    constexpr unsigned kExpiriesWithSession = 12;
    ++expiries_;
    if (handler_ &&
        (handler_->owes_answers() || (handler_->has_anything_open() && expiries_ < kExpiriesWithSession)))
      return expiry_.set(idle_timeout_);
    lose(concat("no packet passed within limits.idle_timeout (", format_duration(idle_timeout_), ')'));
  }

  Duration idle_timeout_;
  unsigned expiries_ = 0;
  Quota::Ticket ticket_;
  Task on_end_;
  Deadline expiry_;
  ReturnPath path_;
  bool paused_ = false;
};

class DatagramServer final : public ChannelServer {
 public:
  DatagramServer(EventLoop& loop, Options options, Handler& handler)
      : reactor_(loop.reactor()), options_(std::move(options)), handler_(handler) {
    for (const Descriptor& socket : options_.listen.port->sockets()) {
      enlarge_buffers(socket);
      // An IPv6 socket takes both options, and would then report an IPv4 packet's address twice.
      Address local;
      getsockname(socket.get(), local.data(), &local.size);
      local.family() == AF_INET6 ? set_option(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)
                                 : set_option(socket, IPPROTO_IP, IP_PKTINFO, 1);
      watches_.emplace_back(reactor_, [this, &socket](Watch::Event) { receive(socket.get()); })
          .set(socket.get(), {.read = true});
    }
  }
  ~DatagramServer() override {
    while (!senders_.empty()) senders_.front()->lose("its listener has stopped");
  }

  void reconfigure(const Options& options) override { options_ = options; }

 private:
  using Senders = std::list<Rc<Sender>>;

  void receive(int socket) {
    const std::span<char> buffer = reactor_.read_buffer();
    for (int packets = 0; packets < kPacketsPerTurn; ++packets) {
      ReturnPath path{socket};
      iovec payload{buffer.data(), buffer.size()};
      msghdr message = path.message(payload);
      const ssize_t size = recvmsg(socket, &message, 0);
      if (size < 0) return;
      path.remote.size = message.msg_namelen;
      path.local_size = message.msg_controllen;
      const Rc<Sender> sender = sender_on(path);
      if (sender && !sender->paused()) sender->deliver({buffer.data(), static_cast<std::size_t>(size)});
    }
  }

  Rc<Sender> sender_on(const ReturnPath& path) {
    std::string key = path.key();
    if (const auto known = by_address_.find(key); known != by_address_.end()) {
      senders_.splice(senders_.end(), senders_, known->second);
      senders_.back()->heard_on(path);
      return senders_.back();
    }
    Quota::Ticket ticket = make_room();
    const std::string refusal = ticket ? ""
                                       : concat("limits.connections (", options_.listen.limits.connections,
                                                ") leaves no room for another UDP sender");
    const auto entry = by_address_.emplace(std::move(key), senders_.emplace(senders_.end())).first;
    Rc<Sender> sender = make_rc<Sender>(reactor_, options_.channel.limits, std::move(ticket), [this, entry] {
      senders_.erase(entry->second);
      by_address_.erase(entry);
    });
    senders_.back() = sender;
    sender->heard_on(path);
    handler_.on_channel(sender, path.remote.text_with_port(), refusal);
    return sender;
  }

  /// Takes a place in the quota. If there is none, evicts the longest silent sender that has nothing open.
  Quota::Ticket make_room() {
    Quota& quota = options_.listen.connections ? *options_.listen.connections : own_quota_;
    const std::size_t limit = options_.listen.limits.connections;
    for (int attempt = 0;; ++attempt) {
      Quota::Ticket ticket =
          senders_.size() < std::min(kMaxSenders, (limit + 1) / 2) ? quota.take(limit) : Quota::Ticket();
      if (ticket || senders_.empty() || attempt == kEvictionAttempts) return ticket;
      senders_.splice(senders_.end(), senders_, senders_.begin());
      Rc(senders_.back())->end_if_unused();
    }
  }

  Reactor& reactor_;
  Options options_;
  Handler& handler_;
  Quota own_quota_;
  std::list<Watch> watches_;
  Senders senders_;  ///< Longest silent first.
  std::map<std::string, Senders::iterator> by_address_;
};

}  // namespace

OperationHandle dial_udp(EventLoop& loop, const Url& url, const ChannelOptions& options,
                         DialHandler handler) {
  return connect_socket(loop.reactor(), url, options.limits, options.descriptor_use,
                        [&loop, limits = options.limits, handler = std::move(handler)](
                            Descriptor socket, std::string_view error) {
                          if (!socket) return handler(nullptr, error);
                          handler(make_rc<DialedDatagrams>(loop.reactor(), std::move(socket), limits), "");
                        });
}

std::unique_ptr<ChannelServer> serve_udp(EventLoop& loop, const ChannelServer::Options& options,
                                         ChannelServer::Handler& handler) {
  return std::make_unique<DatagramServer>(loop, options, handler);
}

}  // namespace rpcgate::transport
