#pragma once

#include <string>
#include <string_view>

#include "core/function.hpp"
#include "core/memory.hpp"
#include "transport/framing/json_framing.hpp"

namespace rpcgate::gateway {

/// Finds the messages in a worker's frames that are not JSON as they stand: those that share a line with a
/// print, and those that are spread over several lines.
class OutputSifter {
 public:
  /// Gets each message, and each piece of text around them. The first `label_size` bytes are a label.
  using Receiver = Function<void(transport::Frame piece, std::size_t label_size)>;

  OutputSifter(std::size_t size_limit, bool joins_lines, const Rc<MemoryHolder>& memory, Receiver receiver)
      : framing_(size_limit), joins_lines_(joins_lines), held_(memory), receiver_(std::move(receiver)) {}

  /// False for plain text, which is better logged in one piece.
  static bool may_hold_message(std::string_view frame);

  /// Whether a message has begun that this line may continue. A line that is a message itself does not.
  bool is_continued_by(std::string_view line) const;
  bool in_message() const { return framing_.in_frame(); }
  void sift(std::string_view frame);
  /// Gives up on the message that has begun, and passes on what there is of it.
  void flush();

 private:
  void feed(std::string_view text);
  void pass(std::optional<transport::Frame> piece);

  transport::JsonFraming framing_;
  bool joins_lines_;
  Charge held_;
  Receiver receiver_;
};

}  // namespace rpcgate::gateway
