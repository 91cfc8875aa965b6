#include "dialect/jsonrpc/dialect.hpp"

#include "dialect/http_binding.hpp"
#include "dialect/jsonrpc/options.hpp"
#include "dialect/jsonrpc/peer.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

constexpr HttpBinding kHttp("/jsonrpc");

}  // namespace

constinit const Dialect kDialect{
    .name = "jsonrpc",
    .make_peer = make_peer<JsonRpcPeer>,
    .http = &kHttp,
    .options = kOptions,
    .fits_datagrams = true,
    .param_style = ParamStyle::either,
    .keeps_ids = true,
};

}  // namespace rpcgate::dialect::jsonrpc
