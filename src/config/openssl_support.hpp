#pragma once

#include <openssl/err.h>

#include <memory>
#include <string>
#include <string_view>

namespace rpcgate::config {

template <auto Free>
struct OpenSslFree {
  template <class Object>
  void operator()(Object* object) const {
    Free(object);
  }
};

template <class Object, auto Free>
using OpenSslPtr = std::unique_ptr<Object, OpenSslFree<Free>>;

/// Clears OpenSSL's error queue as it ends, or TLS on this thread would take those errors for its own.
struct OpenSslErrorScope {
  OpenSslErrorScope() = default;
  OpenSslErrorScope(const OpenSslErrorScope&) = delete;
  OpenSslErrorScope& operator=(const OpenSslErrorScope&) = delete;
  ~OpenSslErrorScope() { ERR_clear_error(); }
};

inline const unsigned char* octets(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

/// Takes both base64 alphabets, with or without padding. The result is empty if the text is neither.
std::string decode_any_base64(std::string_view text);

}  // namespace rpcgate::config
