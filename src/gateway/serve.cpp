#include "gateway/serve.hpp"

#include <csignal>
#include <stdexcept>

#include "gateway/gateway.hpp"
#include "gateway/telemetry/logging.hpp"

namespace rpcgate::gateway {

int serve(config::Config config, ServeHooks hooks) {
  const std::unique_ptr<Log> log = make_log(config.log);
  Commons commons;
  LoopStats& stats = commons.metrics.add_loop();
  transport::EventLoop loop;
  Runtime runtime(loop.timers(), stats.gauges);
  runtime.limits = config.limits;
  runtime.debug = config.debug;
  Environment environment{loop, runtime, *log, commons, stats};

  std::optional<Gateway> gateway;
  loop.on_signal({SIGTERM, SIGINT}, [&](int) { gateway->shut_down(); });
  try {
    gateway.emplace(environment, std::make_shared<const config::Config>(std::move(config)));
  } catch (const std::runtime_error& error) {
    (*log)(LogLevel::error, "gateway", error.what());
    return 1;
  }
  const std::vector<transport::Url> urls = gateway->bound_urls();
  for (const transport::Url& url : urls) (*log)(LogLevel::info, "gateway", "listening on ", url.display());
  if (hooks.on_listening) hooks.on_listening(urls);
  loop.run();
  return 0;
}

}  // namespace rpcgate::gateway
