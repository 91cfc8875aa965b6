#include <algorithm>
#include <cerrno>
#include <csignal>
#include <iostream>
#include <system_error>

#include "cli/call/request.hpp"
#include "cli/call/terminal.hpp"
#include "core/promise.hpp"
#include "gateway/listener/session.hpp"
#include "telemetry/logging.hpp"

namespace rpcgate::cli {
namespace {

constexpr int kFaultStatus = 1;
/// As a shell reports a signal.
constexpr int kSignalStatusBase = 128;
/// Long enough for a cancellation to be written, and for a child to be stopped.
constexpr Duration kCallExitPatience{3000};
/// The command line as a caller: it has no reserved names, and sends no frames of its own.
constexpr dialect::Dialect kCommandLineDialect{.name = "rpcgate call", .param_style = ParamStyle::either};

class SilentLog final : public Log {
  bool enabled(LogLevel /*level*/) const override { return false; }
  void write(LogLevel /*level*/, std::string_view /*source*/, std::string_view /*message*/) override {}
};

void print_fault(const Fault& fault) {
  std::string line = concat("rpcgate: ", fault.name, fault.name.empty() ? "" : ": ", fault.message);
  if (fault.fields.defined()) line += concat(' ', printable(fault.fields));
  if (!fault.stack.empty()) line += concat('\n', fault.stack);
  // The text is the server's, and must not drive the terminal.
  std::ranges::replace_if(
      line, [](unsigned char each) { return (each < ' ' && each != '\n') || each == 0x7F; }, ' ');
  std::cerr << line + '\n';
}

/// One call through a router of its own, so that every transport and dialect works as it does in the gateway.
class OneCall {
 public:
  OneCall(gateway::Environment& environment, const std::shared_ptr<const config::Config>& config,
          bool expects_stream)
      : environment_(environment), expects_stream_(expects_stream), router_(environment, config) {}

  int run(Call call) {
    environment_.loop.on_signal({SIGINT, SIGTERM},
                                [this](int signal) { finish(kSignalStatusBase + signal); });
    environment_.loop.post([&] {
      router_.start();
      result_->then([this](const Outcome& outcome) { on_outcome(outcome); });
      session_->invoke(std::move(call), result_);
    });
    environment_.loop.run();
    return status_.value_or(kFaultStatus);
  }

 private:
  void on_outcome(const Outcome& outcome) {
    if (status_) return;
    if (outcome.fault) return report(outcome.fault, 0);
    Rc<Stream> stream = outcome.value.stream();
    // Over plain HTTP a stream arrives as an array.
    if (expects_stream_ && outcome.value.is(Kind::array)) {
      stream = make_rc<Stream>(environment_.runtime, outcome.value.items());
    }
    if (!stream) stream = make_rc<Stream>(environment_.runtime, std::vector{outcome.value});
    printer_ = make_rc<StreamPrinter>(environment_.runtime, stream,
                                      [this](const FaultRef& fault, int error) { report(fault, error); });
    printer_->start();
  }

  void report(const FaultRef& fault, int output_error) {
    if (fault) print_fault(*fault);
    // A reader that leaves, as `head` does, has what it wanted.
    const bool lost_output = output_error != 0 && output_error != EPIPE;
    if (lost_output)
      std::cerr << "rpcgate: cannot write to stdout: " << std::generic_category().message(output_error)
                << '\n';
    finish(fault || lost_output ? kFaultStatus : 0);
  }

  void finish(int status) {
    if (status_) return;
    status_ = status;
    if (printer_) printer_->cancel();
    result_->fail(make_fault(Code::upstream_unavailable, "the caller has stopped"));
    // The router stops a turn later, so that the cancellation goes out before the connection closes.
    environment_.loop.post([this] {
      printer_ = nullptr;
      router_.stop("the call is over");
      environment_.loop.stop_when_settled(kCallExitPatience);
    });
  }

  gateway::Environment& environment_;
  bool expects_stream_;
  gateway::Router router_;
  Rc<gateway::Session> session_ = make_rc<gateway::Session>(router_, kCommandLineDialect);
  Rc<Promise> result_ = make_promise(environment_.runtime);
  Rc<StreamPrinter> printer_;
  std::optional<int> status_;
};

}  // namespace

int call(const Settings& settings, const CallOptions& options) {
  const auto config = std::make_shared<const config::Config>(make_call_config(settings, options));
  std::unique_ptr<Log> log = std::make_unique<SilentLog>();
  if (options.verbose) log = telemetry::make_log({.level = LogLevel::debug});
  gateway::SharedState shared;
  telemetry::LoopStats& stats = shared.metrics.add_loop();
  transport::EventLoop loop;
  Runtime runtime(loop.timers(), loop, stats.gauges);
  runtime.limits = config->limits;
  runtime.debug = config->debug;
  gateway::SystemConnector connector(loop);
  gateway::Environment environment{loop, connector, runtime, *log, shared, stats};
  Call request = make_call(options, *config, runtime);
  return OneCall(environment, config, settings.value_of("--stream") == "server").run(std::move(request));
}

}  // namespace rpcgate::cli
