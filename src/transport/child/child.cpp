#include "transport/child/child.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "transport/child/launch.hpp"
#include "transport/child/process_group.hpp"
#include "transport/framing/framed_channel.hpp"
#include "transport/loop/descriptor_stream.hpp"

namespace rpcgate::transport {
namespace {

using Kind = DescriptorStream::Kind;

// A dying child's pipes close just before its status is known, and the status makes the better reason.
constexpr Duration kExitStatusWait{250};
// A child gets this long between the end of its stdin and SIGTERM.
constexpr Duration kExitGrace{500};
constexpr std::size_t kErrorLineSize = 4 * kKiB;

/// Passes on a child's stderr in lines of bounded length.
class ErrorLines final : public RefCounted, ByteStream::Handler {
 public:
  ErrorLines(Reactor& reactor, Descriptor pipe, Function<void(std::string_view)> on_line)
      : pipe_(make_rc<DescriptorStream>(reactor, std::move(pipe), Kind::pipe_reader)),
        on_line_(std::move(on_line)) {
    pipe_->set_handler(this);
  }
  ~ErrorLines() override { pipe_->abort(); }

  /// Passes on the rest of what has been written, before the turn ends.
  void finish() { pipe_->end_input(); }

 private:
  std::size_t on_data(std::string_view data) override {
    const Rc self(this);
    for (std::string_view rest = data; !rest.empty();) {
      const std::size_t end = rest.find('\n');
      append(rest.substr(0, end));
      if (end == rest.npos) break;
      end_line();
      rest.remove_prefix(end + 1);
    }
    return data.size();
  }
  void on_input_end() override {
    const Rc self(this);
    end_line();
  }
  void on_failure(std::string_view) override { on_input_end(); }

  // A long line is passed on at once, since its end may never come.
  void append(std::string_view piece) {
    if (is_cut_) return;
    is_cut_ = line_.size() + piece.size() > kErrorLineSize;
    line_ += piece.substr(0, kErrorLineSize - line_.size());
    if (is_cut_) deliver(concat(std::exchange(line_, {}), "..."));
  }

  void end_line() {
    is_cut_ = false;
    if (line_.ends_with('\r')) line_.pop_back();
    deliver(std::exchange(line_, {}));
  }

  void deliver(std::string_view line) {
    if (!line.empty() && on_line_) on_line_(line);
  }

  Rc<DescriptorStream> pipe_;
  Function<void(std::string_view)> on_line_;
  std::string line_;
  bool is_cut_ = false;
};

/// Drops what a stopping child still writes, so that it gets to finish.
class Discard final : public RefCounted, ByteStream::Handler {
 public:
  explicit Discard(Rc<ByteStream> stream) : stream_(std::move(stream)) {
    stream_->set_handler(this);
    stream_->resume();
  }
  ~Discard() override { stream_->abort(); }

 private:
  std::size_t on_data(std::string_view data) override { return data.size(); }
  void on_input_end() override {}
  void on_failure(std::string_view) override {}

  Rc<ByteStream> stream_;
};

/// A child's stdin and stdout as one stream, which fails when the child exits.
class ChildStream final : public ByteStream, ByteStream::Handler {
 public:
  ChildStream(Reactor& reactor, Launched child, const ChannelOptions& options,
              Function<void(std::string_view)> on_stderr)
      : reactor_(reactor),
        drain_timeout_(options.limits.drain_timeout),
        on_cut_short_(options.on_cut_short),
        group_(make_rc<ProcessGroup>(reactor, child.pid,
                                     [this](const std::string& how) { end(concat("the process ", how)); })),
        stdin_(make_rc<DescriptorStream>(reactor, std::move(child.input), Kind::pipe_writer)),
        stdout_(make_rc<DescriptorStream>(reactor, std::move(child.output), Kind::pipe_reader)),
        stderr_(make_rc<ErrorLines>(reactor, std::move(child.errors), std::move(on_stderr))),
        stdin_lost_(reactor.timers()),
        stdout_ended_(reactor.timers()) {}
  ~ChildStream() override { abort(); }

  void set_handler(ByteStream::Handler* handler) override {
    if (stopped_) return;
    handler_ = handler;
    stdin_->set_handler(handler ? this : nullptr);
    stdout_->set_handler(handler ? this : nullptr);
  }
  void pause() override {
    if (!stopped_) stdout_->pause();
  }
  void resume() override { stdout_->resume(); }
  void write(std::string_view data) override { stdin_->write(data); }
  void write_owned(std::string data) override { stdin_->write_owned(std::move(data)); }
  void mark_notification(std::string_view receiver, std::size_t held_above) override {
    was_notified_ = true;
    stdin_->mark_notification(receiver, held_above);
  }
  std::size_t backlog() const override { return stdin_->backlog(); }
  std::uint64_t bytes_taken() const override { return stdin_->bytes_taken(); }
  Rc<MemoryHolder> memory() const override { return stdout_->memory(); }
  void charge_output_to(const Rc<MemoryHolder>& payer) override { stdin_->charge_output_to(payer); }

  void end_output() override {
    stdin_ended_ = true;
    stdin_->end_output();
  }

  void close(Duration patience) override {
    const bool has_much_to_read = backlog() > Channel::kCongestedBacklog;
    const Duration time_for_notifications = was_notified_ ? drain_timeout_ : Duration::zero();
    stdin_->close(std::max(patience, time_for_notifications));
    stop(std::max(has_much_to_read ? patience : kExitGrace, time_for_notifications));
  }

  void abort() override {
    if (stopped_) return;
    stdin_->abort();
    stop(Duration::zero());
  }

 private:
  std::size_t on_data(std::string_view data) override { return handler_->on_data(data); }
  void on_drain() override { handler_->on_drain(); }

  void on_input_end() override {
    const Rc self(this);
    // A filter answers the end of its input by exiting, and that is a clean end.
    if (stdin_ended_ && end_reason_.ends_with(" status 0")) handler_->on_input_end();
    if (!handler_) return;
    if (!end_reason_.empty()) return handler_->on_failure(end_reason_);
    stdout_ended_.start(kExitStatusWait, [this] {
      if (handler_) handler_->on_input_end();
    });
  }

  void on_failure(std::string_view reason) override {
    const Rc self(this);
    if (reason == kInternalFailure && handler_) return handler_->on_failure(reason);
    // Reading a pipe does not fail, so this is stdin.
    if (end_reason_.empty() && !stdin_ended_)
      stdin_lost_.start(kExitStatusWait, [this] { end("the process closed its stdin"); });
  }

  /// Does not wait for the pipes to close, since a grandchild may hold them for ever.
  void end(std::string reason) {
    end_reason_ = std::move(reason);
    stdin_lost_.stop();
    stdout_ended_.stop();
    stderr_->finish();
    stdout_->end_input();
  }

  void stop(Duration grace) {
    if (std::exchange(stopped_, true)) return;
    handler_ = nullptr;
    stdin_lost_.stop();
    stdout_ended_.stop();
    Task on_gone = [&reactor = reactor_, input = stdin_, output = make_rc<Discard>(stdout_),
                    errors = stderr_]() mutable {
      input->abort();
      output = nullptr;
      errors->finish();
      // The reader of stderr must live until its last lines are delivered, at the end of this turn.
      reactor.defer([errors = std::move(errors)] {});
    };
    group_->stop(grace, std::move(on_gone), was_notified_ && on_cut_short_ ? Task(on_cut_short_) : Task());
  }

  Reactor& reactor_;
  Duration drain_timeout_;
  std::function<void()> on_cut_short_;
  Rc<ProcessGroup> group_;
  Rc<DescriptorStream> stdin_;
  Rc<DescriptorStream> stdout_;
  Rc<ErrorLines> stderr_;
  Timer stdin_lost_;
  Timer stdout_ended_;
  ByteStream::Handler* handler_ = nullptr;
  std::string end_reason_;
  bool was_notified_ = false;
  bool stdin_ended_ = false;
  bool stopped_ = false;
};

}  // namespace

Child spawn(EventLoop& loop, const Command& command, const ChannelOptions& options,
            Function<void(std::string_view line)> on_stderr) {
  Launched child = launch(command, loop.descriptors().ceiling(options.descriptor_use));
  const pid_t pid = child.pid;
  auto stream = make_rc<ChildStream>(loop.reactor(), std::move(child), options, std::move(on_stderr));
  return {make_framed_channel(loop.timers(), std::move(stream), options), pid};
}

Duration longest_child_grace(EventLoop& loop) {
  Duration longest{};
  for (const auto& [object, owner] : loop.reactor().kept()) {
    if (const auto* group = dynamic_cast<const ProcessGroup*>(object))
      longest = std::max(longest, group->grace_left());
  }
  return longest;
}

void hurry_children(EventLoop& loop) {
  for (const auto& [object, owner] : loop.reactor().kept()) {
    if (auto* group = dynamic_cast<ProcessGroup*>(owner.get())) group->shorten_grace(kExitGrace);
  }
}

}  // namespace rpcgate::transport
