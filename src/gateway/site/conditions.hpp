#pragma once

#include <ctime>
#include <optional>
#include <string>

#include "transport/http_message.hpp"

/// What a request's headers ask of a page: which coding, which bytes, and on what condition (RFC 9110).
namespace rpcgate::gateway {

/// What tells one version of a page, in one coding, from another.
struct Validators {
  std::string etag;
  std::optional<std::time_t> modified;
};

struct ByteRange {
  std::size_t offset = 0;
  /// 0 if the range lies outside the content.
  std::size_t length = 0;
};

std::string http_date(std::time_t time);

/// The weight that an Accept-Encoding header gives a coding; 0 if it refuses it, or prefers none at all.
double coding_weight(std::string_view accept_encoding, std::string_view coding);

/// 304 or 412 if the request's conditions say so, and otherwise 200.
unsigned conditional_status(const transport::RequestHead& head, const Validators& validators);

/// Nothing unless the value of a Range header is one well-formed range of bytes.
std::optional<ByteRange> parse_byte_range(std::string_view header, std::size_t size);

/// Nothing if the whole content is to be sent.
std::optional<ByteRange> requested_range(const transport::RequestHead& head, const Validators& validators,
                                         std::size_t size);

}  // namespace rpcgate::gateway
