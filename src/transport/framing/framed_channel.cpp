#include "transport/framing/framed_channel.hpp"

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "transport/framing/framing.hpp"
#include "transport/loop/deadline.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::string_view kNotHttpAnswer =
    "HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    "this port takes bare messages, not HTTP\n";

/// Any web page can have a browser send these to a local port, with a body that would pass for a frame.
bool starts_like_http(std::string_view data) {
  return std::ranges::any_of(std::array{"GET /", "HEAD /", "OPTIONS /", "POST /"},
                             [&](std::string_view start) { return data.starts_with(start); });
}

class FramedChannel final : public Channel, ByteStream::Handler {
 public:
  FramedChannel(Timers& timers, Rc<ByteStream> stream, const ChannelOptions& options, OtherSide other)
      : stream_(std::move(stream)),
        framing_(make_framing(options.framing, options.limits.message_size, options.binary)),
        partial_frame_(stream_->memory()),
        other_(other),
        request_timeout_(options.limits.request_timeout),
        idle_timeout_(options.limits.idle_timeout),
        deadline_(timers, [this] { on_timeout(); }) {}
  ~FramedChannel() override { stream_->close(other_.close_patience); }

  void start(Channel::Handler& handler) override {
    handler_ = &handler;
    stream_->set_handler(this);
    restart_deadline();
  }

  void send(std::string_view frame) override {
    framing_->write(frame, *stream_);
    has_sent_ = true;
  }

  void end_output() override { stream_->end_output(); }
  void mark_notification(std::string_view receiver) override { stream_->mark_notification(receiver, 0); }
  std::size_t backlog() const override { return stream_->backlog(); }
  std::uint64_t bytes_taken() const override { return stream_->bytes_taken(); }
  Rc<MemoryHolder> memory() const override { return partial_frame_.holder(); }
  void charge_output_to(const Rc<MemoryHolder>& payer) override { stream_->charge_output_to(payer); }

  void set_paused(bool paused) override {
    if (std::exchange(paused_, paused) == paused) return;
    paused ? stream_->pause() : stream_->resume();
    restart_deadline();
  }

  void close(CloseCode code, std::string_view) override {
    detach();
    // In every framing this byte starts a frame without completing it, so the reader sees no clean end.
    if (code == CloseCode::failure && !stream_->reset_on_close()) stream_->write("{");
    stream_->close(other_.close_patience);
  }

  void abort() override {
    detach();
    stream_->abort();
  }

 private:
  std::size_t on_data(std::string_view data) override {
    const Rc self(this);
    if (!std::exchange(has_received_, true) && other_.is_socket_caller && starts_like_http(data)) {
      stream_->write(kNotHttpAnswer);
      give_up("it speaks HTTP");
      return data.size();
    }
    bool progressed = !framing_->in_frame() || (received_ += data.size()) >= kRequestStride;
    std::string_view rest = data;
    while (!rest.empty() && handler_ && !paused_) progressed |= deliver(framing_->read(rest));
    if (progressed) restart_deadline();
    if (handler_ && framing_->in_frame()) handler_->on_partial_frame(framing_->buffered());
    return data.size() - rest.size();
  }

  void on_input_end() override {
    const Rc self(this);
    if (std::exchange(input_ended_, true)) return;
    deliver(framing_->finish());
    restart_deadline();
    if (handler_) handler_->on_input_end();
  }

  void on_drain() override {
    const Rc self(this);
    handler_->on_drain();
  }

  void on_failure(std::string_view reason) override {
    const Rc self(this);
    std::optional<Frame> last = paused_ ? std::nullopt : framing_->finish();
    if (last && last->kind != Frame::Kind::broken) deliver(std::move(last));
    stream_->abort();
    if (Channel::Handler* handler = detach()) handler->on_close(reason);
  }

  bool deliver(std::optional<Frame> frame) {
    partial_frame_.set(framing_->buffered().size());
    if (!frame) return false;
    has_delivered_ = true;
    switch (frame->kind) {
      case Frame::Kind::whole: handler_->on_frame(std::move(frame->text)); break;
      case Frame::Kind::oversize: handler_->on_oversize(frame->text, frame->tail); break;
      case Frame::Kind::broken: give_up(frame->text); break;
    }
    return true;
  }

  void restart_deadline() {
    if (!other_.is_socket_caller) return;
    received_ = 0;
    has_sent_ = false;
    handler_ && !paused_ ? deadline_.set(framing_->in_frame() ? request_timeout_ : idle_timeout_)
                         : deadline_.clear();
  }

  void on_timeout() {
    const Rc self(this);
    if (framing_->in_frame()) {
      return give_up(concat("a message did not arrive whole within limits.request_timeout (",
                            format_duration(request_timeout_), ')'));
    }
    const bool was_silent = !has_sent_ && !has_delivered_;
    restart_deadline();
    if (was_silent) handler_->on_silence();
  }

  void give_up(std::string_view reason) {
    Channel::Handler* handler = detach();
    stream_->close(other_.close_patience);
    handler->on_close(reason);
  }

  Channel::Handler* detach() {
    deadline_.clear();
    return std::exchange(handler_, nullptr);
  }

  Rc<ByteStream> stream_;
  std::unique_ptr<Framing> framing_;
  Charge partial_frame_;
  Channel::Handler* handler_ = nullptr;
  OtherSide other_;
  Duration request_timeout_;
  Duration idle_timeout_;
  Deadline deadline_;
  std::size_t received_ = 0;  ///< This and `has_sent_` count from when the deadline was set.
  bool has_sent_ = false;
  bool has_received_ = false;
  bool has_delivered_ = false;
  bool paused_ = false;
  bool input_ended_ = false;
};

}  // namespace

Rc<Channel> make_framed_channel(Timers& timers, Rc<ByteStream> stream, const ChannelOptions& options,
                                OtherSide other) {
  return make_rc<FramedChannel>(timers, std::move(stream), options, other);
}

}  // namespace rpcgate::transport
