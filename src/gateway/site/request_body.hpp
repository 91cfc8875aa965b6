#pragma once

#include <string>
#include <string_view>

#include "codec/codec.hpp"
#include "core/limits.hpp"
#include "core/signature.hpp"
#include "transport/http_message.hpp"

/// Gets from the bytes of a caller's body to what its codec reads.
namespace rpcgate::gateway {

/// Why a body is refused. There is no fault if it is not.
struct BodyRefusal {
  FaultRef fault;
  unsigned status = 400;
};

/// Inflates `body` and turns its text into UTF-8, in place and within `message_size`. It refuses forms, and
/// the codings and charsets that it does not read.
BodyRefusal decode_request_body(const transport::RequestHead& head, const codec::Codec& codec,
                                const Limits& limits, std::string& body);

/// For a request to a method's URL: a fault if its only params are in the query string, where none are read.
FaultRef check_query_params(std::string_view query, std::string_view body, const Signature* signature);

}  // namespace rpcgate::gateway
