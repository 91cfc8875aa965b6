#include "transport/tls/context.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <stdexcept>

#include "core/text.hpp"
#include "transport/descriptor.hpp"

namespace rpcgate::transport {
namespace {

[[noreturn]] void refuse_file(std::string_view what, const std::string& path) {
  throw std::runtime_error(concat("cannot use ", path, " as the TLS ", what, ": ", take_tls_error()));
}

std::vector<std::filesystem::file_time_type> modification_times(const TlsOptions& options) {
  std::vector<std::filesystem::file_time_type> times;
  for (const std::string* path : {&options.cert, &options.key, &options.ca}) {
    std::error_code missing;
    if (!path->empty()) times.push_back(std::filesystem::last_write_time(*path, missing));
  }
  return times;
}

}  // namespace

void load_tls_policy() { OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CONFIG, nullptr); }

std::string take_tls_error() {
  const unsigned long error = ERR_get_error();
  ERR_clear_error();
  if (ERR_GET_LIB(error) == ERR_LIB_SYS) return error_text(ERR_GET_REASON(error));
  if (ERR_GET_LIB(error) == ERR_LIB_PEM && ERR_GET_REASON(error) == PEM_R_NO_START_LINE)
    return "it is not PEM";
  const char* reason = ERR_reason_error_string(error);
  return reason ? reason : "unknown TLS error";
}

TlsContext::TlsContext(Side side, const TlsOptions& options)
    : context_(SSL_CTX_new(side == Side::server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free) {
  if (!context_) throw std::runtime_error(concat("cannot set up TLS: ", take_tls_error()));
  // The system's policy has been applied by now, and may ask for more.
  if (SSL_CTX_get_min_proto_version(get()) < TLS1_2_VERSION)
    SSL_CTX_set_min_proto_version(get(), TLS1_2_VERSION);
  SSL_CTX_set_options(get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
  // An idle connection holds no record buffers.
  SSL_CTX_set_mode(get(), SSL_MODE_RELEASE_BUFFERS);
  // Tickets resume sessions, with no table that the loops would lock.
  SSL_CTX_set_session_cache_mode(get(), SSL_SESS_CACHE_OFF);

  if (side == Side::server || !options.cert.empty()) present(options);
  if (side == Side::client && options.verify) {
    trust(options.ca);
    SSL_CTX_set_verify(get(), SSL_VERIFY_PEER, nullptr);
  } else if (side == Side::server && !options.ca.empty()) {
    trust(options.ca);
    SSL_CTX_set_verify(get(), SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // A browser picks its certificate by these names.
    SSL_CTX_set_client_CA_list(get(), SSL_load_client_CA_file(options.ca.c_str()));
    // Without a session context, OpenSSL fails the handshake of a verified client that resumes.
    constexpr unsigned char kSessionContext = 1;
    SSL_CTX_set_session_id_context(get(), &kSessionContext, 1);
  }
}

void TlsContext::present(const TlsOptions& options) {
  // OpenSSL's default callback would ask for a password on the terminal.
  bool wanted_password = false;
  SSL_CTX_set_default_passwd_cb_userdata(get(), &wanted_password);
  SSL_CTX_set_default_passwd_cb(get(), [](char*, int, int, void* wanted) {
    *static_cast<bool*>(wanted) = true;
    return -1;
  });
  if (SSL_CTX_use_certificate_chain_file(get(), options.cert.c_str()) != 1)
    refuse_file("certificate", options.cert);
  const bool usable = SSL_CTX_use_PrivateKey_file(get(), options.key.c_str(), SSL_FILETYPE_PEM) == 1 &&
                      SSL_CTX_check_private_key(get()) == 1;
  SSL_CTX_set_default_passwd_cb(get(), nullptr);
  SSL_CTX_set_default_passwd_cb_userdata(get(), nullptr);
  if (wanted_password) {
    ERR_clear_error();
    throw std::runtime_error(
        concat("the TLS key ", options.key, " has a password; remove it with `openssl pkey`"));
  }
  if (!usable) refuse_file(concat("key of ", options.cert), options.key);
}

void TlsContext::trust(const std::string& authorities) {
  if (authorities.empty()) {
    // OpenSSL hides a failure to open the system's authorities, and this context would then trust nobody.
    errno = 0;
    SSL_CTX_set_default_verify_paths(get());
    if (errno == EMFILE || errno == ENFILE)
      throw std::runtime_error(concat("cannot read the system's TLS authorities: ", error_text(errno)));
    return;
  }
  if (SSL_CTX_load_verify_locations(get(), authorities.c_str(), nullptr) != 1)
    refuse_file("authority", authorities);
  // The file may name an intermediate authority, or the very certificate.
  X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(get()), X509_V_FLAG_PARTIAL_CHAIN);
}

const TlsContext& TlsClients::get(const TlsOptions& options) {
  auto modified = modification_times(options);
  if (const auto known = std::ranges::find(entries_, options, &Entry::options); known != entries_.end()) {
    if (known->modified == modified) return known->context;
    entries_.erase(known);
  }
  entries_.push_back({options, std::move(modified), TlsContext(TlsContext::Side::client, options)});
  return entries_.back().context;
}

}  // namespace rpcgate::transport
