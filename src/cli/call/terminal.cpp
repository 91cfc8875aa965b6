#include "cli/call/terminal.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <system_error>

#include "codec/json.hpp"
#include "core/rewrite.hpp"

namespace rpcgate::cli {
namespace {

constexpr Duration kPollInterval{5};

/// The events that hold, or come within `patience`; errors and hang-ups come unasked.
int poll_for(int descriptor, short events, Duration patience = {}) {
  pollfd entry{.fd = descriptor, .events = events};
  return poll(&entry, 1, static_cast<int>(patience.count())) > 0 ? entry.revents : 0;
}

class StdinSource final : public Source {
 public:
  explicit StdinSource(Runtime& runtime) : limits_(runtime.limits), next_read_(runtime.timers) {}

 private:
  void on_demand() override {
    if (!std::exchange(reading_, true)) read_after({});
  }
  void on_cancel(const FaultRef& /*reason*/) override { next_read_.stop(); }

  void read_after(Duration delay) {
    next_read_.start(delay, [this] {
      const Rc<StdinSource> keep(this);
      try {
        read_block();
      } catch (const Refusal& refusal) {
        finish(refusal.fault);
      }
    });
  }

  void read_block() {
    reading_ = open() && buffered_bytes() < Stream::kBudget;
    if (!reading_) return;
    if (poll_for(STDIN_FILENO, POLLIN) == 0) return read_after(kPollInterval);
    std::array<char, 64 * kKiB> block{};
    const ssize_t count = read(STDIN_FILENO, block.data(), block.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) {
      refuse(Code::invalid_params, "cannot read stdin: ", std::generic_category().message(errno));
    }
    if (count == 0) {
      end_line();
      return finish();
    }
    take({block.data(), static_cast<std::size_t>(std::max<ssize_t>(count, 0))});
    read_after({});
  }

  void take(std::string_view text) {
    for (std::size_t end = 0; (end = text.find('\n')) != std::string_view::npos;
         text.remove_prefix(end + 1)) {
      line_ += text.substr(0, end);
      end_line();
    }
    line_ += text;
    if (line_.size() > limits_.message_size) {
      refuse(Code::too_large, "line ", lines_read_ + 1, " of stdin is larger than --message-size (",
             format_size(limits_.message_size), ")");
    }
  }

  void end_line() {
    std::string line = std::exchange(line_, {});
    if (++lines_read_ == 1 && line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
    if (line.find_first_not_of(" \t\r") == std::string::npos) return;
    push(parse_json(std::move(line), concat("line ", lines_read_, " of stdin"), limits_));
  }

  const Limits& limits_;
  Timer next_read_;
  std::string line_;
  std::size_t lines_read_ = 0;
  bool reading_ = false;
};

}  // namespace

Value parse_json(std::string text, std::string_view what, const Limits& limits) {
  const codec::Decoded decoded =
      codec::decode_json(std::move(text), {.levels = limits.depth, .configured = limits.depth});
  if (decoded.fault) refuse(decoded.fault->code, what, ": ", decoded.fault->message);
  return decoded.message;
}

std::string printable(const Value& value) {
  return codec::to_json(replace_live(value, kLive, [](const Value& live) {
    return live.is(Kind::stream) ? "[stream]"_json : "[reference]"_json;
  }));
}

Rc<Stream> stream_from_stdin(Runtime& runtime) {
  return make_rc<Stream>(runtime, make_rc<StdinSource>(runtime));
}

void StreamPrinter::start() {
  watch_.start(kPollInterval, [this] { start(); });
  // Even a silent stream ends when its reader has gone.
  if ((poll_for(STDOUT_FILENO, 0) & (POLLERR | POLLHUP)) != 0) return stop(EPIPE);
  flush();
  pump();
}

void StreamPrinter::on_item(Value item) {
  line_ = printable(item) + '\n';
  unwritten_ = line_;
  flush();
}

void StreamPrinter::on_end(FaultRef fault) {
  ended_ = true;
  fault_ = std::move(fault);
  flush();
}

void StreamPrinter::flush() {
  while (!unwritten_.empty() && poll_for(STDOUT_FILENO, POLLOUT, kPollInterval) != 0) {
    // A pipe that polls as writable has room for PIPE_BUF bytes, so this write cannot block.
    const ssize_t count =
        write(STDOUT_FILENO, unwritten_.data(), std::min<std::size_t>(unwritten_.size(), PIPE_BUF));
    if (count < 0 && (errno == EINTR || errno == EAGAIN)) return;
    if (count < 0) return stop(errno);
    unwritten_.remove_prefix(static_cast<std::size_t>(count));
  }
  if (ended_ && unwritten_.empty()) stop(0);
}

void StreamPrinter::stop(int output_error) {
  if (!watch_.running()) return;
  watch_.stop();
  cancel();
  done_(fault_, output_error);
}

}  // namespace rpcgate::cli
