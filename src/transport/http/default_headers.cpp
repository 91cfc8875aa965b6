#include "transport/http/default_headers.hpp"

#include <openssl/evp.h>

#include "core/text.hpp"

namespace rpcgate::transport {
namespace {

std::string basic_authorization(std::string_view credentials) {
  std::string encoded((credentials.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(encoded.data()),
                  reinterpret_cast<const unsigned char*>(credentials.data()),
                  static_cast<int>(credentials.size()));
  return concat("Basic ", encoded);
}

}  // namespace

Headers default_headers(const Url& url, std::string_view accept) {
  Headers headers{{"Host", url.host_header()}, {"User-Agent", "rpcgate"}, {"Accept", std::string(accept)}};
  if (!url.credentials.empty()) headers.emplace_back("Authorization", basic_authorization(url.credentials));
  return headers;
}

}  // namespace rpcgate::transport
