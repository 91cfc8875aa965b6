#include "dialect/capnweb/dialect.hpp"

#include "dialect/capnweb/http_binding.hpp"
#include "dialect/capnweb/peer.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

constexpr BatchBinding kHttp("/capnweb");

}  // namespace

constinit const Dialect kDialect{
    .name = "capnweb",
    .make_peer = make_peer<CapnWebPeer>,
    .http = &kHttp,
    .depth_factor = 2,
    .has_get = true,
    .takes_callbacks = true,
    .has_references = true,
    .streams_bodies = true,
};

}  // namespace rpcgate::dialect::capnweb
