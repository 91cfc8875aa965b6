#include <doctest/doctest.h>

#include "core/text.hpp"
#include "transport/websocket/transcript.hpp"

namespace rpcgate::transport::test {
namespace {

using Texts = std::vector<std::string>;

std::string short_frame(bool is_masked, char first_byte, std::string payload) {
  const std::string_view mask = is_masked ? "\x37\x7A\x21\x3D" : "";
  for (std::size_t i = 0; is_masked && i < payload.size(); ++i)
    payload[i] = static_cast<char>(payload[i] ^ mask[i % 4]);
  return concat(first_byte, static_cast<char>((is_masked ? 0x80U : 0U) | payload.size()), mask, payload);
}

TEST_CASE("fragments, a ping between them and a close are read alike however they are cut") {
  for (const bool as_server : {true, false}) {
    const std::string input = short_frame(as_server, '\x01', "a\xC3") + short_frame(as_server, '\x89', "p") +
                              short_frame(as_server, '\x80', "\xB1o") + short_frame(as_server, '\x82', "") +
                              short_frame(as_server, '\x88', "\x03\xF0stop");
    for (std::size_t size = 1; size <= input.size(); ++size) {
      const Transcript got = WebSocketPair().read(as_server, input, size);
      CHECK(got.messages == Texts{"año", ""});
      CHECK(got.pongs == Texts{"p"});
      CHECK(got.reason == "the other side closed the WebSocket with code 1008: stop");
    }
  }
}

TEST_CASE("a frame that breaks the protocol closes with the code for its fault") {
  for (const bool as_server : {true, false}) {
    const std::vector<std::pair<std::string, unsigned>> cases{
        {short_frame(!as_server, '\x81', "a"), 1002},
        {short_frame(as_server, '\x80', "a"), 1002},
        {short_frame(as_server, '\x09', "a"), 1002},
        {short_frame(as_server, '\xC1', "a"), 1002},
        {short_frame(as_server, '\x88', "\x03\xED"), 1002},
        {short_frame(as_server, '\x81', "\xC0\x80"), 1007}};
    for (const auto& [input, code] : cases) {
      const Transcript got = WebSocketPair().read(as_server, input, 1);
      CHECK(got.messages.empty());
      CHECK(got.close_code == code);
    }
  }
}

}  // namespace
}  // namespace rpcgate::transport::test
