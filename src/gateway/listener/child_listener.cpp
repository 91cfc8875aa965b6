#include <stdexcept>

#include "gateway/link/spawn.hpp"
#include "gateway/link/supervisor.hpp"
#include "gateway/listener/listener.hpp"

namespace rpcgate::gateway {
namespace {

/// A supervised child that calls in over its stdio.
class ChildListener final : public Listener {
 public:
  ChildListener(const Services& services, config::Listener config)
      : services_(services),
        config_(std::move(config)),
        name_(concat("listener ", config_.command->argv.front())),
        supervisor_(services.environment, name_, true, [this] { spawn(); }) {
    supervisor_.start();
  }

  ~ChildListener() override {
    drain();
    if (const Rc<Connection> connection = connection_)
      connection->close(transport::CloseCode::going_away, "its listener has stopped");
  }

  void reconfigure(const config::Listener& config, const transport::ListenOptions&) override {
    config_ = config;
  }

  void drain() override {
    draining_ = true;
    supervisor_.stop();
  }

 private:
  void spawn() {
    Rc<transport::Channel> channel;
    try {
      channel = spawn_logged(services_.environment, name_, *config_.command, config_.wire,
                             transport::DescriptorUse::gateway)
                    .channel;
    } catch (const std::runtime_error& error) {
      return supervisor_.attempt_failed(error.what());
    }
    supervisor_.came_up();
    const auto session = make_rc<Session>(services_.router, *config_.wire.dialect,
                                          CallerInfo{.principal = {Principal::Kind::transport}});
    session->mask_errors(config_.masks_errors);
    connection_ = services_.callers.add(std::move(channel), {.name = name_,
                                                             .wire = config_.wire,
                                                             .session = session,
                                                             .skips_stray_output = true,
                                                             .on_closed = [this](std::string_view reason) {
                                                               if (!draining_) supervisor_.went_down(reason);
                                                             }});
  }

  Services services_;
  config::Listener config_;
  std::string name_;
  Supervisor supervisor_;
  Rc<Connection> connection_;
  bool draining_ = false;
};

}  // namespace

std::unique_ptr<Listener> make_child_listener(const Services& services, const config::Listener& config) {
  return std::make_unique<ChildListener>(services, config);
}

}  // namespace rpcgate::gateway
