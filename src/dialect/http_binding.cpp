#include "dialect/http_binding.hpp"

#include "dialect/http_status.hpp"

namespace rpcgate::dialect {

// These faults are about the request itself, so proxies and HTTP libraries need to see them.
unsigned HttpBinding::status_for(const Fault& fault) const {
  switch (fault.code) {
    case Code::unauthorized: return 401;
    case Code::forbidden: return 403;
    case Code::too_large: return 413;
    default: return 200;
  }
}

void HttpBinding::append(OutgoingBody& body, const codec::Codec& codec, const Value& message) const {
  if (body.bytes.empty()) body.bytes.reserve(message.weight());
  codec::append_whole(body.bytes, [&] {
    if (!body.bytes.empty()) body.bytes += '\n';
    codec.encode(message, body.bytes);
  });
  body.size = body.bytes.size();
}

void HttpBinding::read(std::string bytes, const codec::Codec& /*codec*/, IncomingBody& body) const {
  body.deliver(body.decode(std::move(bytes)));
}

Code HttpBinding::unanswered(const HttpReplyHead& reply) const {
  if (reply.status == 429) return Code::overloaded;
  return means_unavailable(reply.status) ? Code::upstream_unavailable : Code::bad_upstream_reply;
}

}  // namespace rpcgate::dialect
