#pragma once

#include <vector>

#include "config/config.hpp"
#include "config/section.hpp"
#include "config/yaml_node.hpp"

/// The keys that say how frames are spoken, for listeners and upstreams alike.
namespace rpcgate::config {

/// How a transport marks frames, which decides the keys that apply to it.
enum class Carrier { bytes, websocket, requests, datagrams };

Carrier carrier_of(transport::Scheme scheme);
/// Plain HTTP or a WebSocket.
bool takes_headers(const transport::Url& url);

/// Adds the keys that read_wire() reads.
KeyNames with_wire_keys(KeyNames keys);
/// The options of an upstream that gives none of its dialect's keys.
dialect::Options upstream_defaults(const dialect::Dialect& dialect);

/// Reads `codec`, `framing` and the keys that dialects declare. A key must apply to one of `dialects` and to
/// all of `carriers`.
void read_wire(const YamlNode& map, const std::vector<const dialect::Dialect*>& dialects,
               const std::vector<Carrier>& carriers, Wire& wire);

}  // namespace rpcgate::config
