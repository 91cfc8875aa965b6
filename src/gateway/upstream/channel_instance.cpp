#include <stdexcept>

#include "gateway/connection.hpp"
#include "gateway/spawn.hpp"
#include "gateway/upstream/instance.hpp"
#include "gateway/wire.hpp"
#include "transport/dial.hpp"

namespace rpcgate::gateway {
namespace {

class ChannelInstance final : public Instance {
 public:
  using Instance::Instance;

  void call(Call call, const Rc<Promise>& result) override {
    connection_->peer().call(std::move(call), result);
  }

  void stop(std::string_view reason) override {
    supervisor().stop();
    dialing_.reset();
    if (const Rc<Connection> connection = std::move(connection_)) connection->abandon(reason);
  }

  bool backed_up() const override { return connection_ && connection_->backed_up(); }

 private:
  void connect() override {
    Environment& environment = setup().environment;
    const config::Upstream& config = setup().config;
    if (setup().url) {
      dialing_ = transport::dial(
          environment.loop, *setup().url, channel_options(config.wire, environment.runtime.limits),
          [this](Rc<transport::Channel> channel, std::string_view error) {
            channel ? adopt(std::move(channel))
                    : fail(concat("cannot connect to ", setup().url->display(), ": ", error));
          });
      return;
    }
    Rc<transport::Channel> channel;
    try {
      channel = spawn_logged(environment, setup().name, *config.command, config.wire);
    } catch (const std::runtime_error& error) {
      return fail(error.what());
    }
    adopt(std::move(channel));
  }

  void adopt(Rc<transport::Channel> channel) {
    const Rc<Instance> alive(this);
    // Each life has a peer of its own, so nothing from an earlier one can name anything in this one.
    connection_ = make_rc<Connection>(
        setup().environment, std::move(channel),
        Connection::Setup{.name = setup().name,
                          .wire = setup().config.wire,
                          .role = dialect::Role::upstream,
                          .noisy = true,
                          .root = setup().root,
                          .on_closed = [this](std::string_view reason) { lose(reason); }});
    supervisor().came_up();
    setup().on_change();
  }

  void fail(std::string_view cause) {
    const Rc<Instance> alive(this);
    supervisor().attempt_failed(cause);
    setup().on_change();
  }

  void lose(std::string_view reason) {
    const Rc<Instance> alive(this);
    connection_ = nullptr;
    supervisor().went_down(reason);
    setup().on_change();
  }

  transport::OperationHandle dialing_;
  Rc<Connection> connection_;
};

}  // namespace

Rc<Instance> make_channel_instance(Instance::Setup setup) {
  return make_rc<ChannelInstance>(std::move(setup));
}

}  // namespace rpcgate::gateway
