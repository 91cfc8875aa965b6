#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "transport/tls_options.hpp"

struct ssl_ctx_st;

namespace rpcgate::transport {

/// Loaded certificates and the rules for one side of TLS. Any thread may use it.
class TlsContext {
 public:
  enum class Side { client, server };

  /// Throws std::runtime_error with the file and the cause.
  TlsContext(Side side, const TlsOptions& options);

  ssl_ctx_st* get() const { return context_.get(); }

 private:
  void present(const TlsOptions& options);
  void trust(const std::string& authorities);

  std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
};

/// The client contexts of one loop. Loading one takes milliseconds, so it is kept until its files change.
class TlsClients {
 public:
  /// The result is valid until the next call. Throws as TlsContext does.
  const TlsContext& get(const TlsOptions& options);

 private:
  struct Entry {
    TlsOptions options;
    std::vector<std::filesystem::file_time_type> modified;
    TlsContext context;
  };

  std::vector<Entry> entries_;
};

/// Reads OpenSSL's config now. Left to itself, OpenSSL does so at its first use, and goes on for good without
/// the system's policy if no descriptor is free then.
void load_tls_policy();

/// Takes OpenSSL's errors off this thread's queue, and returns the first cause.
std::string take_tls_error();

}  // namespace rpcgate::transport
