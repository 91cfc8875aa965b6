#include "dialect/dialect.hpp"

#include <array>

#include "dialect/jsonrpc/peer.hpp"
#include "dialect/kkrpc/peer.hpp"
#include "dialect/xrpc/peer.hpp"

namespace rpcgate::dialect {
namespace {
constexpr std::array kDialects{
    Dialect{.name = "xrpc",
            .default_path = "/rpc",
            .param_style = ParamStyle::named,
            .method_in_url = true,
            .reserves_underscore = true,
            .fits_datagrams = true,
            .make_peer = make_peer<xrpc::XrpcPeer>},
    Dialect{.name = "jsonrpc",
            .default_path = "/jsonrpc",
            .param_style = ParamStyle::either,
            .fits_datagrams = true,
            .keeps_ids = true,
            .make_peer = make_peer<jsonrpc::JsonRpcPeer>},
    Dialect{.name = "kkrpc",
            .default_path = "/kkrpc",
            .takes_superjson = true,
            .has_features = true,
            .make_peer = make_peer<kkrpc::KkrpcPeer>},
};
}

std::span<const Dialect> all_dialects() { return kDialects; }

const Dialect* find_dialect(std::string_view name) {
  for (const Dialect& dialect : kDialects) {
    if (dialect.name == name) return &dialect;
  }
  return nullptr;
}

}  // namespace rpcgate::dialect
