#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "config/yaml_node.hpp"

/// The keys that say how frames are spoken, for listeners and upstreams alike.
namespace rpcgate::config {

/// How a transport marks frames, which decides the keys that apply to it.
enum class Carrier { bytes, websocket, requests, datagrams };

Carrier carrier_of(transport::Scheme scheme);
/// Plain HTTP or a WebSocket.
bool takes_headers(const transport::Url& url);

/// Reads `codec`, `framing`, `features` and `streams`. A key must apply to one of `dialects` and to all of
/// `carriers`.
void read_wire(const YamlNode& map, const std::vector<const dialect::Dialect*>& dialects,
               const std::vector<Carrier>& carriers, Wire& wire);

/// The dialects that have a flag, for messages: `xrpc, jsonrpc`.
std::string dialects_with(bool dialect::Dialect::*flag);

}  // namespace rpcgate::config
