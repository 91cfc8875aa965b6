#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "transport/byte_stream.hpp"
#include "transport/http/parser.hpp"
#include "transport/loop/event_loop.hpp"
#include "transport/websocket/websocket.hpp"

/// Runs a WebSocket without a socket, so that a test decides where its input is cut.
namespace rpcgate::transport::test {

class MemoryStream final : public ByteStream {
 public:
  void feed(std::string_view piece) {
    unread_ += piece;
    if (handler_ != nullptr) unread_.erase(0, handler_->on_data(unread_));
  }

  void set_handler(Handler* handler) override { handler_ = handler; }
  void pause() override {}
  void resume() override {}
  void write(std::string_view data) override { written += data; }
  std::size_t backlog() const override { return 0; }
  void end_output() override {}
  void close(Duration /*patience*/) override { handler_ = nullptr; }
  void abort() override { handler_ = nullptr; }

  std::string written;

 private:
  Handler* handler_ = nullptr;
  std::string unread_;
};

/// What one end made of its input.
struct Transcript {
  std::vector<std::string> messages;
  std::size_t skipped = 0;
  std::vector<std::string> pongs;
  /// The code of the close frame that it sent, or 0.
  unsigned close_code = 0;
  std::string reason;
};

class WebSocketPair final : Channel::Handler {
 public:
  static constexpr std::size_t kMessageSize = 200;

  WebSocketPair() {
    ChannelOptions options;
    options.limits.message_size = kMessageSize;
    std::string failure = "the handshake did not end";
    client_ = request_websocket(loop_, client_stream_, {Scheme::ws, "h", 80, "/"}, options,
                                [&](std::string_view error) { failure = error; });
    run_turn();
    HttpHead head;
    std::string_view request = client_stream_->written;
    HttpParser(HttpParser::Kind::request, 0).read_head(request, head);
    server_ = accept_websocket({loop_, server_stream_, head}, options);
    client_stream_->feed(server_stream_->written);
    if (!failure.empty()) throw std::logic_error(failure);
    client_stream_->written.clear();
    server_stream_->written.clear();
  }
  virtual ~WebSocketPair() {
    client_->abort();
    server_->abort();
  }

  Transcript read(bool as_server, std::string_view input, std::size_t piece_size) {
    MemoryStream& stream = as_server ? *server_stream_ : *client_stream_;
    (as_server ? server_ : client_)->start(*this);
    run_turn();
    for (std::size_t at = 0; at < input.size(); at += piece_size) stream.feed(input.substr(at, piece_size));
    note_control_frames(stream.written);
    return transcript_;
  }

 private:
  void on_frame(std::string frame) override { transcript_.messages.push_back(std::move(frame)); }
  void on_oversize(std::string_view, std::string_view) override { ++transcript_.skipped; }
  void on_input_end() override {}
  void on_drain() override {}
  void on_close(std::string_view reason) override { transcript_.reason = reason; }

  void run_turn() {
    loop_.post([this] { loop_.at_turn_end([this] { loop_.stop(); }); });
    loop_.run();
  }

  void note_control_frames(std::string_view bytes) {
    const auto byte = [](char each) -> unsigned { return static_cast<unsigned char>(each); };
    while (!bytes.empty()) {
      const std::string_view mask = bytes.substr(2, byte(bytes[1]) >= 0x80 ? 4 : 0);
      std::string payload(bytes.substr(2 + mask.size(), byte(bytes[1]) & 0x7FU));
      for (std::size_t i = 0; !mask.empty() && i < payload.size(); ++i)
        payload[i] = static_cast<char>(byte(payload[i]) ^ byte(mask[i % 4]));
      if (bytes[0] == '\x8A') transcript_.pongs.push_back(payload);
      if (bytes[0] == '\x88' && !payload.empty())
        transcript_.close_code = byte(payload[0]) * 256 + byte(payload[1]);
      bytes.remove_prefix(2 + mask.size() + payload.size());
    }
  }

  EventLoop loop_;
  Rc<MemoryStream> client_stream_ = make_rc<MemoryStream>();
  Rc<MemoryStream> server_stream_ = make_rc<MemoryStream>();
  Rc<Channel> client_;
  Rc<Channel> server_;
  Transcript transcript_;
};

}  // namespace rpcgate::transport::test
