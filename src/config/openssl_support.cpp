#include "config/openssl_support.hpp"

#include <openssl/evp.h>

#include <algorithm>

namespace rpcgate::config {

std::string decode_any_base64(std::string_view text) {
  while (text.ends_with('=')) text.remove_suffix(1);
  std::string padded(text);
  std::ranges::replace(padded, '-', '+');
  std::ranges::replace(padded, '_', '/');
  padded.resize((text.size() + 3) / 4 * 4, '=');
  std::string bytes(padded.size(), '\0');
  const int size = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()), octets(padded),
                                   static_cast<int>(padded.size()));
  bytes.resize(size < 0 || text.size() % 4 == 1 ? 0 : text.size() * 3 / 4);
  return bytes;
}

}  // namespace rpcgate::config
