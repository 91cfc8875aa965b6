#pragma once

#include "config/config.hpp"
#include "transport/channel.hpp"
#include "transport/http/server.hpp"

/// What an xRPC caller is told only if its URL asks for notices, since other callers would not expect it.
namespace rpcgate::gateway {

/// Answers a WebSocket handshake, and turns notices on in `wire` if they are asked for. Null if it is
/// refused.
Rc<transport::Channel> accept_caller(transport::HttpExchange& exchange, config::Wire& wire,
                                     const Limits& limits);

/// Whether the request can run nothing, and is there to learn whether its origin is allowed.
bool is_origin_probe(const transport::RequestHead& head, const config::Wire& wire);

}  // namespace rpcgate::gateway
