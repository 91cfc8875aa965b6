#pragma once

#include <string>
#include <string_view>

#include "core/stream.hpp"

/// `rpcgate call`'s ends of a call. Standard input and output may be files or a terminal that other programs
/// share, so they are left in blocking mode and polled, not handed to the event loop.
namespace rpcgate::cli {

/// Throws a Refusal that names `what` if the text is not JSON.
Value parse_json(std::string text, std::string_view what, const Limits& limits);

/// One line of plain JSON. What is live cannot be printed, and stands as `"[reference]"` or `"[stream]"`.
std::string printable(const Value& value);

/// The JSON values on the lines of stdin.
Rc<Stream> stream_from_stdin(Runtime& runtime);

/// Prints the items of a stream, a line each, as fast as stdout takes them.
class StreamPrinter final : public Sink {
 public:
  /// Called once: with the stream's fault if it had one, and the error number if stdout failed.
  using Done = Function<void(const FaultRef& fault, int output_error)>;

  StreamPrinter(Runtime& runtime, Rc<Stream> stream, Done done)
      : Sink(std::move(stream)), watch_(runtime.timers), done_(std::move(done)) {}

  void start();

 private:
  bool ready() const override { return unwritten_.empty(); }
  void on_item(Value item) override;
  void on_end(FaultRef fault) override;
  /// Writes what stdout takes without blocking, so that a reader that stalls holds up no signal or ping.
  void flush();
  void stop(int output_error);

  Timer watch_;
  Done done_;
  std::string line_;
  std::string_view unwritten_;  ///< The end of `line_`.
  bool ended_ = false;
  FaultRef fault_;
};

}  // namespace rpcgate::cli
