#include "dialect/kkrpc0/dialect.hpp"

#include "dialect/http_binding.hpp"
#include "dialect/kkrpc0/peer.hpp"

namespace rpcgate::dialect::kkrpc0 {
namespace {

/// The old library reads an HTTP body as it reads a pipe, so it waits for a newline.
class LegacyBinding final : public HttpBinding {
 public:
  void finish(OutgoingBody& body, const codec::Codec& codec) const override {
    if (!codec.binary && !body.bytes.empty()) body.bytes += '\n';
  }
};

constexpr LegacyBinding kHttp;

}  // namespace

constinit const Dialect kDialect{
    .name = "kkrpc-0",
    .make_peer = make_peer<LegacyPeer>,
    .http = &kHttp,
    .default_codec = "superjson",
    .takes_superjson = true,
    .ends_with_newline = true,
    .takes_callbacks = true,
    .has_streams = false,
    .follows_paths = true,
};

}  // namespace rpcgate::dialect::kkrpc0
