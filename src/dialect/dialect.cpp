#include "dialect/dialect.hpp"

#include <array>

#include "dialect/capnweb/peer.hpp"
#include "dialect/jsonrpc/peer.hpp"
#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc0/peer.hpp"
#include "dialect/xidl/peer.hpp"
#include "dialect/xidl/wrapping.hpp"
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
            .follows_paths = true,
            .has_references = true,
            .takes_superjson = true,
            .has_features = true,
            .make_peer = make_peer<kkrpc::KkrpcPeer>},
    Dialect{.name = "capnweb",
            .default_path = "/capnweb",
            .has_references = true,
            .batches_lines = true,
            .streams_bodies = true,
            .depth_factor = 2,
            .make_peer = make_peer<capnweb::CapnWebPeer>},
    Dialect{.name = "xidl",
            .default_path = "/xidl",
            .param_style = ParamStyle::named,
            .has_stream_modes = true,
            .stream_controls = xidl::kControls,
            .property_access = xidl::attribute_access,
            .make_peer = make_peer<xidl::XidlPeer>},
    Dialect{.name = "kkrpc-0",
            .follows_paths = true,
            .default_codec = "superjson",
            .takes_superjson = true,
            .ends_with_newline = true,
            .make_peer = make_peer<kkrpc0::LegacyPeer>},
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
