#pragma once

#include <doctest/doctest.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/text.hpp"
#include "transport/channel.hpp"
#include "transport/descriptor.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/net/port.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport::test {

using namespace std::chrono_literals;

inline bool contains(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

inline Url loopback(std::uint16_t port = 0, Scheme scheme = Scheme::http) {
  return {scheme, "127.0.0.1", port, ""};
}

/// Fails the test if descriptors are left open when it goes.
class DescriptorCheck {
 public:
  ~DescriptorCheck() { CHECK(count() == before_); }

 private:
  static std::ptrdiff_t count() {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  }

  std::ptrdiff_t before_ = count();
};

struct LoopFixture {
  void run_for(Duration time) {
    Timer end(loop.timers());
    end.start(time, [this] { loop.stop(); });
    loop.run();
  }

  template <class Condition>
  void run_until(Condition condition) {
    const TimePoint give_up = loop.timers().now() + 60s;
    while (!condition()) {
      if (loop.timers().now() > give_up) FAIL("the condition never came true");
      run_for(1ms);
    }
  }

  void settle() {
    loop.stop_when_settled(60s);
    loop.run();
  }

  DescriptorCheck descriptors;
  Quota connections;
  EventLoop loop;
};

struct Recorder : Channel::Handler {
  virtual ~Recorder() = default;

  void on_frame(std::string frame) override {
    frames.push_back(std::move(frame));
    if (after_frame) after_frame();
  }
  void on_oversize(std::string_view head, std::string_view) override { oversize.emplace_back(head); }
  void on_input_end() override { input_ended = true; }
  void on_drain() override { ++drains; }
  void on_close(std::string_view why) override { reason = why; }

  Task after_frame;
  std::vector<std::string> frames;
  std::vector<std::string> oversize;
  bool input_ended = false;
  int drains = 0;
  std::optional<std::string> reason;
};

inline sockaddr_in loopback_address(std::uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

/// The other end of a connection, worked by hand.
class RawSocket {
 public:
  RawSocket(LoopFixture& fixture, Descriptor socket) : fixture_(fixture), socket_(std::move(socket)) {}
  RawSocket(LoopFixture& fixture, std::uint16_t port)
      : RawSocket(fixture, Descriptor(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0))) {
    const sockaddr_in address = loopback_address(port);
    REQUIRE(connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0);
  }

  void send(std::string_view data) {
    fixture_.run_until([&] {
      const ssize_t count = ::send(socket_.get(), data.data(), data.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count < 0 && errno != EAGAIN) FAIL("send: ", error_text(errno));
      if (count > 0) data.remove_prefix(static_cast<std::size_t>(count));
      return data.empty();
    });
  }

  /// All that has come since the last read, up to and including `end`.
  std::string read_through(std::string_view end) {
    fixture_.run_until([&] { return receive() || contains(received_, end); });
    REQUIRE_MESSAGE(contains(received_, end), excerpt(received_, 500));
    std::string text = received_.substr(0, received_.find(end) + end.size());
    received_.erase(0, text.size());
    return text;
  }

  std::string read_to_end() {
    fixture_.run_until([&] { return receive(); });
    return std::exchange(received_, {});
  }

  void close() { socket_ = {}; }
  void reset() {
    const linger abortive{.l_onoff = 1, .l_linger = 0};
    setsockopt(socket_.get(), SOL_SOCKET, SO_LINGER, &abortive, sizeof(abortive));
    close();
  }

 private:
  /// Returns whether the input has ended.
  bool receive() {
    std::array<char, 65536> buffer;
    ssize_t count = 0;
    while ((count = recv(socket_.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) > 0) {
      received_.append(buffer.data(), static_cast<std::size_t>(count));
    }
    return count == 0 || errno != EAGAIN;
  }

  LoopFixture& fixture_;
  Descriptor socket_;
  std::string received_;
};

class RawListener {
 public:
  explicit RawListener(LoopFixture& fixture) : fixture_(fixture) {
    socklen_t size = sizeof(address_);
    auto* address = reinterpret_cast<sockaddr*>(&address_);
    REQUIRE(bind(socket_.get(), address, size) == 0);
    REQUIRE(listen(socket_.get(), 16) == 0);
    getsockname(socket_.get(), address, &size);
  }

  std::uint16_t port() const { return ntohs(address_.sin_port); }
  Descriptor try_accept() { return Descriptor(accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC)); }
  RawSocket accept() {
    Descriptor accepted;
    fixture_.run_until([&] { return static_cast<bool>(accepted = try_accept()); });
    return {fixture_, std::move(accepted)};
  }
  void close() { socket_ = {}; }

 private:
  LoopFixture& fixture_;
  Descriptor socket_{socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  sockaddr_in address_ = loopback_address(0);
};

}  // namespace rpcgate::transport::test
