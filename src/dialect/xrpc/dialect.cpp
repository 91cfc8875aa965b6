#include "dialect/xrpc/dialect.hpp"

#include "dialect/xrpc/http_binding.hpp"
#include "dialect/xrpc/peer.hpp"

namespace rpcgate::dialect::xrpc {
namespace {

constexpr XrpcBinding kHttp("/rpc");

}  // namespace

constinit const Dialect kDialect{
    .name = "xrpc",
    .make_peer = make_peer<XrpcPeer>,
    .http = &kHttp,
    .fits_datagrams = true,
    .param_style = ParamStyle::named,
    .reserves_underscore = true,
};

}  // namespace rpcgate::dialect::xrpc
