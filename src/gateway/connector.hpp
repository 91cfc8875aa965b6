#pragma once

#include "transport/child/child.hpp"
#include "transport/dial.hpp"

namespace rpcgate::gateway {

/// Opens the channels that the gateway itself starts. Tests put one in memory in place of the system's.
class Connector {
 public:
  virtual ~Connector() = default;

  /// These keep the contracts of transport::spawn() and transport::dial().
  virtual transport::Child spawn(const transport::Command& command, const transport::ChannelOptions& options,
                                 Function<void(std::string_view line)> on_stderr) = 0;
  [[nodiscard]] virtual transport::OperationHandle dial(const transport::Url& url,
                                                        const transport::ChannelOptions& options,
                                                        transport::DialHandler handler) = 0;
  virtual std::size_t resident_size(int pid) const { return transport::resident_size(pid); }
};

/// Starts real processes and connections on a loop.
class SystemConnector final : public Connector {
 public:
  explicit SystemConnector(transport::EventLoop& loop) : loop_(loop) {}

  transport::Child spawn(const transport::Command& command, const transport::ChannelOptions& options,
                         Function<void(std::string_view line)> on_stderr) override {
    return transport::spawn(loop_, command, options, std::move(on_stderr));
  }
  transport::OperationHandle dial(const transport::Url& url, const transport::ChannelOptions& options,
                                  transport::DialHandler handler) override {
    return transport::dial(loop_, url, options, std::move(handler));
  }

 private:
  transport::EventLoop& loop_;
};

}  // namespace rpcgate::gateway
