#include "telemetry/logging.hpp"

#include <doctest/doctest.h>

#include <array>
#include <future>
#include <sstream>
#include <vector>

#include "telemetry/call_log.hpp"

namespace rpcgate::telemetry {
namespace {

/// A log on a pipe that nobody reads until close() is called.
class PipedLog {
 public:
  explicit PipedLog(const LogSettings& settings) {
    REQUIRE(::pipe(ends_.data()) == 0);
    log_ = make_log(settings, ends_[1]);
  }
  ~PipedLog() { ::close(ends_[0]); }

  ProcessLog& operator*() const { return *log_; }
  ProcessLog* operator->() const { return log_.get(); }

  /// Returns the lines that were written, each with `TIME` in place of its timestamp.
  std::vector<std::string> close() {
    std::future<std::string> text = std::async(std::launch::async, [this] { return read_all(); });
    log_.reset();
    ::close(ends_[1]);
    std::vector<std::string> lines;
    std::istringstream stream(text.get());
    for (std::string line; std::getline(stream, line);) lines.push_back(without_time(line));
    return lines;
  }

 private:
  std::string read_all() const {
    std::string text;
    std::array<char, 65536> buffer{};
    for (ssize_t size = 0; (size = ::read(ends_[0], buffer.data(), buffer.size())) > 0;)
      text.append(buffer.data(), static_cast<std::size_t>(size));
    return text;
  }

  static std::string without_time(std::string line) {
    constexpr std::string_view kShape = "0000-00-00T00:00:00.000Z";
    const std::size_t start = line.find_first_of("0123456789");
    std::string shape = line.substr(start, kShape.size());
    for (char& letter : shape) letter = letter >= '0' && letter <= '9' ? '0' : letter;
    CHECK(shape == kShape);
    return line.replace(start, kShape.size(), "TIME");
  }

  std::array<int, 2> ends_{};
  std::unique_ptr<ProcessLog> log_;
};

using Lines = std::vector<std::string>;

TEST_CASE("the log writes what reaches its level, and takes a new level and format on reload") {
  PipedLog log({});
  log->write(LogLevel::debug, "a", "hidden");
  log->write(LogLevel::info, "a", "{} %v");
  log->configure({.level = LogLevel::warning, .json = true});
  CHECK_FALSE(log->enabled(LogLevel::info));
  log->write(LogLevel::info, "b", "hidden");
  log->write(LogLevel::warning, "b", "{} %v");
  log->write(LogLevel::error, "b", "");
  CHECK(log.close() == Lines{"TIME info    a: {} %v",
                             R"({"time":"TIME","level":"warning","source":"b","message":"{} %v"})",
                             R"({"time":"TIME","level":"error","source":"b","message":""})"});
}

TEST_CASE("a call is logged with its duration rounded up to a microsecond") {
  PipedLog log({});
  log_call(*log, {"add", "*", "math", "::1", std::chrono::nanoseconds(12'004'001)});
  CHECK(log.close() ==
        Lines{"TIME info    call: ok method=add route=* upstream=math remote=::1 duration_ms=12.005"});
}

TEST_CASE("a line that does not fit the queue is dropped, counted, and reported in the log's format") {
  const std::string huge(std::size_t{3} << 20U, 'x');
  PipedLog log({.json = true});
  log->write(LogLevel::info, "a", huge);
  log->write(LogLevel::info, "a", "next");
  log->write(LogLevel::info, "a", huge);
  CHECK(log->dropped() == 2);
  const std::string report = R"({"time":"TIME","level":"warning","source":"log",)"
                             R"("message":"1 lines were dropped: stderr was not read in time"})";
  CHECK(log.close() ==
        Lines{report, R"({"time":"TIME","level":"info","source":"a","message":"next"})", report});
}

}  // namespace
}  // namespace rpcgate::telemetry
