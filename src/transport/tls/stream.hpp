#pragma once

#include <memory>
#include <string>

#include "transport/byte_stream.hpp"
#include "transport/loop/reactor.hpp"
#include "transport/tls/context.hpp"

struct ssl_st;
struct bio_method_st;

namespace rpcgate::transport {

/// TLS over another stream. A server's handshake happens as input comes.
class TlsStream final : public ByteStream, ByteStream::Handler {
 public:
  TlsStream(Reactor& reactor, Rc<ByteStream> wire, const TlsContext& context);
  ~TlsStream() override;

  /// Makes a client's handshake. `on_done` gets the cause of a failure, or nothing; abort() drops it.
  void handshake(const std::string& host, Function<void(std::string_view error)> on_done);

  void set_handler(ByteStream::Handler* handler) override;
  void pause() override;
  void resume() override;
  void write(std::string_view data) override;
  void mark_notification(std::string_view receiver, std::size_t held_above) override {
    wire_->mark_notification(receiver, held_above + plaintext_.size());
  }
  std::size_t backlog() const override;
  std::uint64_t bytes_taken() const override { return wire_->bytes_taken(); }
  Rc<MemoryHolder> memory() const override { return wire_ ? wire_->memory() : nullptr; }
  void charge_output_to(const Rc<MemoryHolder>& payer) override {
    if (wire_) wire_->charge_output_to(payer);
  }
  void end_output() override;
  bool reset_on_close() override { return resets_ = wire_->reset_on_close(); }
  void close(Duration patience) override;
  void abort() override;

 private:
  static const bio_method_st* wire_method();

  std::size_t on_data(std::string_view data) override;
  void on_input_end() override;
  void on_drain() override;
  void on_failure(std::string_view reason) override;

  void decrypt();
  void note_error();
  void offer(std::string_view fresh);
  void schedule_report();
  void report();

  void encrypt(std::string_view data);
  void flush();
  void send_close_notify();
  void end();

  Reactor& reactor_;
  Rc<ByteStream> wire_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_;
  ByteStream::Handler* handler_ = nullptr;
  Function<void(std::string_view)> on_handshake_;

  std::string_view ciphertext_;  ///< What OpenSSL may read, during on_data().
  std::string held_;             ///< Plain input that the handler has not taken.
  std::string plaintext_;        ///< This turn's small writes, which share a record.
  std::string error_;

  bool paused_ = false;
  bool input_ended_ = false;
  bool end_reported_ = false;
  bool output_ended_ = false;
  bool report_due_ = false;
  bool resets_ = false;
  bool ended_ = false;
};

}  // namespace rpcgate::transport
