#include "transport/net/acceptor.hpp"

#include "core/text.hpp"
#include "transport/tls/stream.hpp"

namespace rpcgate::transport {
namespace {

constexpr int kAcceptsPerTurn = 64;
constexpr Duration kAcceptBackoff{100};
constexpr Duration kWarningInterval = std::chrono::seconds(10);

}  // namespace

Acceptor::Acceptor(Reactor& reactor, ListenOptions options, Handler handler)
    : reactor_(reactor), options_(std::move(options)), handler_(std::move(handler)) {
  taker_ = [this, alive = std::weak_ptr(alive_)](Descriptor socket, const Address& remote) {
    Task arrive = [this, alive, socket = std::move(socket), remote]() mutable {
      if (!alive.expired()) admit(std::move(socket), remote);
    };
    reactor_.mailbox()->put(std::move(arrive));
  };
  if (!options_.port->join(taker_)) return;
  try {
    for (const Descriptor& socket : options_.port->sockets()) sockets_.emplace_back(*this, socket.get());
  } catch (...) {
    options_.port->leave(taker_);
    throw;
  }
}

Acceptor::~Acceptor() { options_.port->leave(taker_); }

bool Acceptor::is_reserved(const Descriptor& socket) const {
  return socket.get() >= reactor_.descriptors().ceiling(DescriptorUse::caller);
}

bool Acceptor::admit(Descriptor socket, const Address& remote) {
  const bool reserved = is_reserved(socket);
  const auto kind =
      remote.family() == AF_UNIX ? DescriptorStream::Kind::unix_socket : DescriptorStream::Kind::tcp;
  const auto stream = make_rc<DescriptorStream>(reactor_, std::move(socket), kind);
  Arrival arrival{stream, stream, remote.text_with_port()};
  if (options_.tls) arrival.stream = make_rc<TlsStream>(reactor_, stream, *options_.tls);
  if (reserved) {
    arrival.refusal = kOutOfDescriptors;
  } else if (options_.connections && !stream->count_in(*options_.connections, options_.limits.connections)) {
    arrival.refusal = concat("limits.connections (", options_.limits.connections, ") is reached");
  }
  const bool admitted = arrival.refusal.empty();
  if (!admitted) {
    warn(concat("refusing connections: ", arrival.refusal));
    hold_refused(stream);
  }
  handler_(std::move(arrival));
  return admitted;
}

void Acceptor::hold_refused(Rc<DescriptorStream> socket) {
  refused_.remove_if([](const Rc<DescriptorStream>& each) { return each->is_closed(); });
  refused_.push_back(std::move(socket));
  while (refused_.size() > reactor_.descriptors().refusals) {
    const Rc<DescriptorStream> oldest = std::move(refused_.front());
    refused_.pop_front();
    oldest->cut_short();
  }
}

void Acceptor::warn(std::string_view trouble) {
  const TimePoint now = reactor_.timers().now();
  if (!options_.log || now < next_warning_) return;
  next_warning_ = now + kWarningInterval;
  (*options_.log)(LogLevel::warning, concat("listener ", options_.port->url().display()), trouble);
}

Acceptor::Socket::Socket(Acceptor& owner, int descriptor)
    : owner_(owner),
      descriptor_(descriptor),
      watch_(owner.reactor_, [this](Watch::Event) { accept(); }),
      retry_(owner.reactor_.timers()) {
  watch_.set(descriptor_, {.read = true});
}

void Acceptor::Socket::accept() {
  for (int count = 0; count < kAcceptsPerTurn; ++count) {
    Address remote;
    Descriptor accepted(accept4(descriptor_, remote.data(), &remote.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (accepted) {
      // A reserved descriptor must not wait for another loop, which may be busy.
      if (!owner_.is_reserved(accepted) && owner_.options_.port->hand_on(owner_.taker_, accepted, remote))
        continue;
      // Refusing only one a turn gives each the time to be told why, before newer ones push it out.
      if (!owner_.admit(std::move(accepted), remote)) return;
    } else if (const int error = errno; error != ECONNABORTED && error != EINTR) {
      if (error == EAGAIN && count > 0) return;
      // A port that has been closed stays readable for ever.
      if (error == EINVAL || is_hung_up(descriptor_)) return watch_.clear();
      if (error == EAGAIN) return;
      // Descriptors or memory have run out. The connection stays queued, and would wake the loop without end.
      owner_.warn(concat("new connections must wait: ", error_text(error),
                         error == EMFILE ? "; raise `ulimit -n` or lower limits.connections" : ""));
      watch_.clear();
      retry_.start(kAcceptBackoff, [this] { watch_.set(descriptor_, {.read = true}); });
      return;
    }
  }
}

}  // namespace rpcgate::transport
