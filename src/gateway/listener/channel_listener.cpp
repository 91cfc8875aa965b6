#include "gateway/link/wire.hpp"
#include "gateway/listener/listener.hpp"
#include "transport/channel_server.hpp"

namespace rpcgate::gateway {
namespace {

/// One dialect on TCP, a Unix socket, UDP or the gateway's stdio.
class ChannelListener final : public Listener, transport::ChannelServer::Handler {
 public:
  ChannelListener(const Services& services, const config::Listener& config,
                  const transport::ListenOptions& options, Task on_input_end)
      : services_(services),
        wire_(config.wire),
        masks_errors_(config.masks_errors),
        on_input_end_(std::move(on_input_end)),
        is_stdio_(config.url->scheme == transport::Scheme::stdio),
        server_(serve_channels(services.environment.loop, server_options(options), *this)) {
    const transport::Url& url = *config.url;
    if (url.host.empty() || transport::is_loopback(url.host) || services.environment.loop_index != 0) return;
    services.environment.log(
        LogLevel::warning, "gateway", url.display(),
        " is bound beyond loopback and takes no token: whoever can reach it can call every route");
  }

  void reconfigure(const config::Listener& config, const transport::ListenOptions& options) override {
    wire_ = config.wire;
    masks_errors_ = config.masks_errors;
    server_->reconfigure(server_options(options));
  }

  void drain() override { draining_ = true; }

 private:
  transport::ChannelServer::Options server_options(const transport::ListenOptions& options) const {
    return {options, channel_options(wire_, options.limits)};
  }

  void on_channel(Rc<transport::Channel> channel, const std::string& remote,
                  std::string_view refusal) override {
    const auto session =
        make_rc<Session>(services_.router, *wire_.dialect,
                         CallerInfo{.principal = {Principal::Kind::transport}, .remote = remote});
    session->mask_errors(masks_errors_ && !draining_);
    const Rc<Connection> connection = services_.callers.add(
        std::move(channel),
        {.name = concat("caller ", remote), .wire = wire_, .session = session, .is_stdio = is_stdio_});
    if (draining_)
      return refuse(*connection, make_fault(Code::upstream_unavailable, "the listener is closing"));
    if (!refusal.empty()) refuse(*connection, make_fault(Code::overloaded, refusal));
  }

  void on_finished() override { on_input_end_(); }

  void on_output_failed(std::string_view cause) override {
    services_.environment.log(LogLevel::error, "gateway", "cannot write to stdout: ", cause);
    services_.environment.shared.stdio_failed = true;
  }

  static void refuse(Connection& connection, const FaultRef& fault) {
    // The refusal goes out as the answer to an unreadable message, which every dialect has a form for.
    connection.peer().receive_unreadable({}, fault);
    connection.close(transport::CloseCode::policy, fault->message);
  }

  Services services_;
  config::Wire wire_;
  bool masks_errors_;
  Task on_input_end_;
  bool is_stdio_;
  bool draining_ = false;
  std::unique_ptr<transport::ChannelServer> server_;
};

}  // namespace

std::unique_ptr<Listener> make_channel_listener(const Services& services, const config::Listener& config,
                                                const transport::ListenOptions& options, Task on_input_end) {
  return std::make_unique<ChannelListener>(services, config, options, std::move(on_input_end));
}

}  // namespace rpcgate::gateway
