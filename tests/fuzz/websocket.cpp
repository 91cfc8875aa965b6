#include "fuzz/targets.hpp"
#include "transport/websocket/transcript.hpp"

namespace rpcgate::fuzz {

void fuzz_websocket(bool is_server, std::string_view input) {
  using transport::test::WebSocketPair;
  const std::size_t piece_size = take_piece_size(input);
  const transport::test::Transcript cut = WebSocketPair().read(is_server, input, piece_size);
  const transport::test::Transcript whole = WebSocketPair().read(is_server, input, input.size());
  require(cut.messages == whole.messages && cut.skipped == whole.skipped,
          "messages do not depend on how the input is cut");
  require(cut.pongs == whole.pongs, "pongs do not depend on how the input is cut");
  // A character that is broken and also unfinished may be noticed only when its last byte comes.
  constexpr unsigned kBadText = 1007;
  require(cut.close_code == whole.close_code || cut.close_code == kBadText || whole.close_code == kBadText,
          "the close code does not depend on how the input is cut");
  for (const std::string& message : whole.messages)
    require(message.size() <= WebSocketPair::kMessageSize, "a message is within the limit");
}

}  // namespace rpcgate::fuzz
