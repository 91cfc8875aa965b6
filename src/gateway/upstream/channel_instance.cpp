#include <algorithm>
#include <list>
#include <stdexcept>

#include "gateway/link/connection.hpp"
#include "gateway/link/spawn.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/upstream/instance.hpp"
#include "transport/dial.hpp"

namespace rpcgate::gateway {
namespace {

/// One more connection to the same server, for one stream that would hold up other calls.
struct SideLink final : RefCounted {
  transport::OperationHandle dialing;
  Rc<Connection> connection;
  Rc<Promise> result;
  /// Its place in the instance's list; empty once it has ended.
  std::optional<std::list<Rc<SideLink>>::iterator> position;
};

class ChannelInstance final : public Instance {
 public:
  using Instance::Instance;

  void call(Call call, const Rc<Promise>& result, Delivery delivery) override {
    const Rc<Connection> connection = connection_;
    if (needs_side_link(call)) return call_on_side_link(std::move(call), result);
    delivery.batch != 0 ? connection->call_in_batch(std::move(call), result, delivery.batch)
                        : connection->call(std::move(call), result);
  }

  void stop(std::string_view reason) override {
    supervisor().stop();
    dialing_.reset();
    if (const Rc<Connection> connection = std::move(connection_)) connection->abandon(reason);
    while (!side_links_.empty()) {
      const Rc<SideLink> side = side_links_.front();
      unlist(*side);
      if (side->connection) side->connection->abandon(reason);
      if (const Rc<Promise> result = side->result)
        result->fail(make_fault(Code::upstream_unavailable, setup().name, " was lost: ", reason));
    }
  }

  void restart(std::string_view reason) override {
    if (const Rc<Connection> connection = connection_)
      connection->close(transport::CloseCode::going_away, reason);
  }

  std::size_t resident_size() const override {
    return connection_ && pid_ != 0 ? setup().environment.connector.resident_size(pid_) : 0;
  }
  bool backed_up() const override { return connection_ && connection_->stalled(); }
  bool can_take(const Call& call) const override {
    return needs_side_link(call) || connection_->peer().can_take(call);
  }
  bool has_streams() const override {
    return !side_links_.empty() || (connection_ && !connection_->peer().idle());
  }
  bool has_references() const override { return connection_ && connection_->peer().references() > 0; }

 private:
  void connect() override {
    if (!setup().urls.empty()) {
      dialing_ = dial(descriptor_use(), [this](Rc<transport::Channel> channel, std::string_view error) {
        channel ? adopt(std::move(channel)) : fail(cannot_connect(error));
      });
      return;
    }
    transport::Child child;
    try {
      child = spawn_logged(setup().environment, setup().name, *setup().config.command, setup().config.wire,
                           descriptor_use());
    } catch (const std::runtime_error& error) {
      return fail(error.what());
    }
    pid_ = child.pid;
    adopt(std::move(child.channel));
  }

  transport::DescriptorUse descriptor_use() {
    return setup().config.per_client ? transport::DescriptorUse::caller : transport::DescriptorUse::gateway;
  }

  transport::OperationHandle dial(transport::DescriptorUse use, transport::DialHandler handler) {
    const config::Upstream& config = setup().config;
    transport::ChannelOptions options = channel_options(config.wire, connect_limits());
    options.headers = config.headers;
    options.tls = config.tls;
    options.descriptor_use = use;
    return setup().environment.connector.dial(*setup().urls.front(), options, std::move(handler));
  }

  std::string cannot_connect(std::string_view error) const {
    return concat("cannot connect to ", setup().urls.front()->display(), ": ", error);
  }

  Rc<Connection> speak_on(Rc<transport::Channel> channel, Function<void(std::string_view)> on_closed) {
    channel->charge_output_to(setup().payer);
    return make_rc<Connection>(setup().environment, std::move(channel),
                               Connection::Setup{.name = setup().name,
                                                 .wire = setup().config.wire,
                                                 .role = dialect::Role::upstream,
                                                 .skips_stray_output = true,
                                                 .per_client = setup().config.per_client,
                                                 .root = setup().root,
                                                 .timeout = setup().config.timeout,
                                                 .on_closed = std::move(on_closed)});
  }

  void adopt(Rc<transport::Channel> channel) {
    const Rc<Instance> alive(this);
    try {
      // Each connection gets a new peer, so an id from before a restart can name nothing after it.
      connection_ = speak_on(std::move(channel), [this](std::string_view reason) { lose(reason); });
    } catch (const std::exception& error) {
      return fail(error.what());
    }
    connected();
  }

  void fail(std::string_view cause) {
    const Rc<Instance> alive(this);
    if (auto& urls = setup().urls; !urls.empty()) std::ranges::rotate(urls, urls.begin() + 1);
    supervisor().attempt_failed(cause);
    setup().on_change();
  }

  void lose(std::string_view reason) {
    const Rc<Instance> alive(this);
    connection_ = nullptr;
    setup().stats.restarts.add(1);
    if (setup().on_loss && setup().on_loss(reason)) supervisor().stop();
    supervisor().went_down(reason);
    setup().on_change();
  }

  bool needs_side_link(const Call& call) const {
    const dialect::Peer& peer = connection_->peer();
    if (setup().urls.empty() || !peer.wants_own_link(call)) return false;
    // A caller's own connection holds up nobody else, and the server may keep that caller's state on it.
    return !setup().config.per_client || peer.streams_take_over_link() || !peer.can_take(call);
  }

  void call_on_side_link(Call call, const Rc<Promise>& result) {
    if (const std::size_t limit = setup().environment.runtime.limits.connections;
        side_links_.size() >= limit) {
      return result->fail(make_fault(Code::overloaded, "each stream takes a connection to ", setup().name,
                                     ", and limits.connections (", limit, ") are open"));
    }
    const auto side = make_rc<SideLink>();
    side->position = side_links_.insert(side_links_.end(), side);
    side->result = result;
    side->dialing = dial(
        transport::DescriptorUse::call, [this, &side = *side, call = std::move(call)](
                                            Rc<transport::Channel> channel, std::string_view error) mutable {
          const Rc<Promise> awaited = side.result;
          if (!channel)
            return awaited->fail(make_fault(Code::upstream_unavailable, setup().name,
                                            " is unavailable: ", cannot_connect(error)));
          side.connection = speak_on(std::move(channel), [this, &side](std::string_view) { unlist(side); });
          Rc(side.connection)->peer().call(std::move(call), awaited);
        });
    result->then([self = Rc(this), side](const Outcome&) {
      // The result may hold the stream, which must be cancelled when its reader lets go.
      side->result = nullptr;
      if (!side->connection) return self->unlist(*side);
      side->connection->close_when_idle(transport::CloseCode::normal, "its stream has ended");
    });
  }

  void unlist(SideLink& side) {
    const Rc<SideLink> alive(&side);
    side.dialing.reset();
    if (const auto position = std::exchange(side.position, {})) side_links_.erase(*position);
  }

  transport::OperationHandle dialing_;
  Rc<Connection> connection_;
  int pid_ = 0;
  std::list<Rc<SideLink>> side_links_;
};

}  // namespace

Rc<Instance> make_channel_instance(Instance::Setup setup) {
  return make_rc<ChannelInstance>(std::move(setup));
}

}  // namespace rpcgate::gateway
