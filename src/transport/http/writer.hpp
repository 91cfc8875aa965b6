#pragma once

#include <cstddef>
#include <ctime>
#include <string>
#include <string_view>

#include "transport/http_message.hpp"

namespace rpcgate::transport {

bool is_field_name(std::string_view text);
/// The text with its control characters as spaces.
std::string field_value(std::string text);

/// Builds message heads, one after another, in one buffer. Whatever it is given stays within its own line.
class HeadWriter {
 public:
  /// Also writes `Date`.
  void start_response(unsigned status);
  void start_request(std::string_view method, std::string_view target);

  /// Control characters in the value become spaces. A field whose name is not a token is left out.
  void field(std::string_view name, std::string_view value);
  void fields(const Headers& headers);
  void content_length(std::size_t length);

  /// Good until the next head is started.
  std::string_view finish();

 private:
  std::string text_;
  /// The status line and `Date` of the last response. Most responses start just as the one before.
  std::string response_start_;
  unsigned status_ = 0;
  std::time_t second_ = 0;
};

}  // namespace rpcgate::transport
