#include "dialect/kkrpc/dialect.hpp"

#include "dialect/http_binding.hpp"
#include "dialect/kkrpc/options.hpp"
#include "dialect/kkrpc/peer.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

constexpr HttpBinding kHttp("/kkrpc");

}  // namespace

constinit const Dialect kDialect{
    .name = "kkrpc",
    .make_peer = make_peer<KkrpcPeer>,
    .http = &kHttp,
    .options = kOptions,
    .takes_superjson = true,
    .has_get = true,
    .has_set = true,
    .has_new = true,
    .takes_callbacks = true,
    .follows_paths = true,
    .has_references = true,
};

}  // namespace rpcgate::dialect::kkrpc
