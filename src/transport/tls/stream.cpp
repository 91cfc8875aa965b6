#include "transport/tls/stream.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <new>

#include "core/text.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

constexpr std::size_t kRecordSize = SSL3_RT_MAX_PLAIN_LENGTH;
constexpr std::string_view kNotTlsAnswer =
    "HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    "this port speaks TLS; use https:// or wss://\n";

}  // namespace

// OpenSSL reads straight from the loop's buffer and writes straight into the wire's queue.
const BIO_METHOD* TlsStream::wire_method() {
  static const BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "rpcgate");
    BIO_meth_set_read_ex(made, [](BIO* bio, char* buffer, std::size_t size, std::size_t* count) {
      std::string_view& input = static_cast<TlsStream*>(BIO_get_data(bio))->ciphertext_;
      *count = input.copy(buffer, size);
      input.remove_prefix(*count);
      BIO_clear_retry_flags(bio);
      if (*count == 0) BIO_set_retry_read(bio);
      return *count > 0 ? 1 : 0;
    });
    BIO_meth_set_write_ex(made, [](BIO* bio, const char* data, std::size_t size, std::size_t* count) {
      static_cast<TlsStream*>(BIO_get_data(bio))->wire_->write({data, size});
      *count = size;
      return 1;
    });
    BIO_meth_set_ctrl(made,
                      [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
    return made;
  }();
  return method;
}

TlsStream::TlsStream(Reactor& reactor, Rc<ByteStream> wire, const TlsContext& context)
    : reactor_(reactor), wire_(std::move(wire)), session_(SSL_new(context.get()), SSL_free) {
  BIO* bio = session_ ? BIO_new(wire_method()) : nullptr;
  if (!bio) throw std::bad_alloc();
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(session_.get(), bio, bio);
  SSL_is_server(session_.get()) ? SSL_set_accept_state(session_.get())
                                : SSL_set_connect_state(session_.get());
}

TlsStream::~TlsStream() { wire_->set_handler(nullptr); }

void TlsStream::handshake(const std::string& host, Function<void(std::string_view)> on_done) {
  on_handshake_ = std::move(on_done);
  X509_VERIFY_PARAM* expected = SSL_get0_param(session_.get());
  // OpenSSL would take a name that begins with an IPv4 address for that address.
  if (is_address(host)) {
    X509_VERIFY_PARAM_set1_ip_asc(expected, host.c_str());
  } else {
    // Neither certificates nor SNI have the dot that ends an absolute name.
    const std::string name = host.size() > 1 && host.ends_with('.') ? host.substr(0, host.size() - 1) : host;
    X509_VERIFY_PARAM_set1_host(expected, name.c_str(), name.size());
    SSL_set_tlsext_host_name(session_.get(), name.c_str());
  }
  wire_->set_handler(this);
  decrypt();
  schedule_report();
}

void TlsStream::set_handler(ByteStream::Handler* handler) {
  if (ended_) return;
  const ByteStream::Handler* previous = std::exchange(handler_, handler);
  wire_->set_handler(handler ? this : nullptr);
  if (handler && !previous) schedule_report();
}

void TlsStream::pause() {
  paused_ = true;
  wire_->pause();
}

void TlsStream::resume() {
  if (ended_) return;
  paused_ = false;
  schedule_report();
  wire_->resume();
}

std::size_t TlsStream::on_data(std::string_view data) {
  const Rc self(this);
  ciphertext_ = data;
  decrypt();
  ciphertext_ = {};
  if (on_handshake_ || input_ended_ || !error_.empty()) report();
  return data.size();
}

void TlsStream::decrypt() {
  std::array<char, kRecordSize> record;
  while (!ended_ && !input_ended_ && error_.empty()) {
    std::size_t count = 0;
    ERR_clear_error();
    const int result = SSL_read_ex(session_.get(), record.data(), record.size(), &count);
    switch (SSL_get_error(session_.get(), result)) {
      case SSL_ERROR_NONE: offer({record.data(), count}); break;
      case SSL_ERROR_WANT_READ: return;
      case SSL_ERROR_ZERO_RETURN: input_ended_ = true; break;
      default: note_error();
    }
  }
}

void TlsStream::note_error() {
  const int reason = ERR_GET_REASON(ERR_peek_error());
  error_ = take_tls_error();
  if (reason == SSL_R_CERTIFICATE_VERIFY_FAILED) {
    error_ = concat("its certificate is not trusted: ",
                    X509_verify_cert_error_string(SSL_get_verify_result(session_.get())));
  } else if (reason == SSL_R_WRONG_VERSION_NUMBER) {
    error_ = "the other side does not speak TLS";
  } else if (reason == SSL_R_HTTP_REQUEST) {
    wire_->write(kNotTlsAnswer);
  }
  // An abort would drop the alert that tells the other side why.
  wire_->close(kClosePatience);
}

void TlsStream::offer(std::string_view fresh) {
  if (!handler_ || paused_) {
    held_ += fresh;
    return;
  }
  // The held input moves to the stack, where nothing that the handler does can invalidate it.
  std::string held = std::exchange(held_, {});
  std::string_view input = held.empty() ? fresh : held.append(fresh);
  input.remove_prefix(handler_->on_data(input));
  if (!ended_) held_ = input;
}

// Many peers close without TLS's own notice, and every protocol above this marks the ends of its messages.
void TlsStream::on_input_end() {
  const Rc self(this);
  input_ended_ = true;
  report();
}

void TlsStream::on_drain() {
  if (handler_) handler_->on_drain();
}

void TlsStream::on_failure(std::string_view reason) {
  const Rc self(this);
  error_ = reason;
  report();
}

void TlsStream::schedule_report() {
  if (std::exchange(report_due_, true)) return;
  reactor_.defer([self = Rc(this)] {
    self->report_due_ = false;
    if (!self->reactor_.contain([&] { self->report(); })) self->on_failure(kInternalFailure);
  });
}

void TlsStream::report() {
  if (on_handshake_) {
    const bool finished = SSL_is_init_finished(session_.get()) == 1;
    if (input_ended_ && !finished && error_.empty()) error_ = "the other side closed the connection";
    if (!finished && error_.empty()) return;
    wire_->set_handler(nullptr);
    return std::exchange(on_handshake_, {})(error_);
  }
  if (handler_ && !paused_ && !held_.empty()) offer({});
  // A handler that has just resumed or taken over sees the input before it hears of the end.
  if (!handler_ || (report_due_ && !held_.empty())) return;
  if (!error_.empty()) return std::exchange(handler_, nullptr)->on_failure(error_);
  if (input_ended_ && !paused_ && !std::exchange(end_reported_, true)) handler_->on_input_end();
}

void TlsStream::write(std::string_view data) {
  if (ended_ || output_ended_ || data.empty()) return;
  if (!plaintext_.empty()) {
    const std::string_view fitting = data.substr(0, kRecordSize - plaintext_.size());
    plaintext_ += fitting;
    data.remove_prefix(fitting.size());
    if (plaintext_.size() < kRecordSize) return;
    flush();
  }
  const std::size_t whole_records = data.size() - data.size() % kRecordSize;
  encrypt(data.substr(0, whole_records));
  plaintext_ = data.substr(whole_records);
  if (!plaintext_.empty()) reactor_.defer([self = Rc(this)] { self->flush(); });
}

// The wire calls on_drain by its own backlog, so what waits here must not tip this one into congestion.
std::size_t TlsStream::backlog() const { return std::max(wire_->backlog(), plaintext_.size()); }

void TlsStream::encrypt(std::string_view data) {
  if (data.empty() || !error_.empty() || SSL_is_init_finished(session_.get()) != 1) return;
  std::size_t count = 0;
  if (SSL_write_ex(session_.get(), data.data(), data.size(), &count) == 1) return;
  note_error();
  schedule_report();
}

void TlsStream::flush() { encrypt(std::exchange(plaintext_, {})); }

void TlsStream::send_close_notify() {
  flush();
  if (std::exchange(output_ended_, true) || resets_ || !error_.empty()) return;
  if (SSL_is_init_finished(session_.get()) == 1) SSL_shutdown(session_.get());
}

void TlsStream::end_output() {
  if (ended_) return;
  send_close_notify();
  wire_->end_output();
}

void TlsStream::close(Duration patience) {
  if (ended_) return;
  send_close_notify();
  end();
  wire_->close(patience);
}

void TlsStream::abort() {
  end();
  if (error_.empty()) wire_->abort();
}

void TlsStream::end() {
  ended_ = true;
  handler_ = nullptr;
  on_handshake_ = {};
  std::exchange(held_, {});
  std::exchange(plaintext_, {});
}

}  // namespace rpcgate::transport
