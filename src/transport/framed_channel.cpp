#include "transport/framed_channel.hpp"

namespace rpcgate::transport {
namespace {

class FramedChannel final : public Channel, ByteStream::Handler {
 public:
  FramedChannel(Rc<ByteStream> stream, std::unique_ptr<Framing> framing)
      : stream_(std::move(stream)), framing_(std::move(framing)) {}
  ~FramedChannel() override { stream_->close(kClosePatience); }

  void start(Channel::Handler& handler) override {
    handler_ = &handler;
    stream_->set_handler(this);
  }
  void send(std::string_view frame) override { framing_->write(frame, *stream_); }
  std::size_t backlog() const override { return stream_->backlog(); }

  void set_paused(bool paused) override {
    if (std::exchange(paused_, paused) == paused) return;
    paused ? stream_->pause() : stream_->resume();
  }

  void end_output() override { stream_->end_output(); }

  void close(CloseCode code, std::string_view) override {
    handler_ = nullptr;
    // The start of a frame in every framing, and a whole one in none.
    if (code == CloseCode::failure && !stream_->reset_on_close()) stream_->write("{");
    stream_->close(kClosePatience);
  }

  void abort() override {
    handler_ = nullptr;
    stream_->abort();
  }

 private:
  std::size_t on_data(std::string_view data) override {
    const Rc self(this);
    std::string_view rest = data;
    while (!rest.empty() && handler_ && !paused_) deliver(framing_->read(rest));
    return data.size() - rest.size();
  }

  void on_input_end() override {
    const Rc self(this);
    deliver(framing_->finish());
    if (handler_) handler_->on_input_end();
  }

  void on_drain() override {
    const Rc self(this);
    handler_->on_drain();
  }

  void on_failure(std::string_view reason) override {
    const Rc self(this);
    if (!paused_) deliver(framing_->finish());
    stream_->abort();
    if (handler_) std::exchange(handler_, nullptr)->on_close(reason);
  }

  void deliver(std::optional<Frame> frame) {
    if (!frame) return;
    frame->oversize ? handler_->on_oversize(frame->text, frame->tail)
                    : handler_->on_frame(std::move(frame->text));
  }

  Rc<ByteStream> stream_;
  std::unique_ptr<Framing> framing_;
  Channel::Handler* handler_ = nullptr;
  bool paused_ = false;
};

}  // namespace

Rc<Channel> make_framed_channel(Rc<ByteStream> stream, std::unique_ptr<Framing> framing) {
  return make_rc<FramedChannel>(std::move(stream), std::move(framing));
}

}  // namespace rpcgate::transport
