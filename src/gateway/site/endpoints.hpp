#pragma once

#include <map>
#include <optional>
#include <string>

#include "config/config.hpp"
#include "transport/http_message.hpp"

namespace rpcgate::gateway {

/// A dialect's path, and the method that follows it.
struct Endpoint {
  /// Null if the path is no dialect's.
  const config::Wire* wire = nullptr;
  std::optional<std::string> method;
};

/// The dialects' paths on one HTTP listener.
class Endpoints {
 public:
  using Wires = std::map<std::string, config::Wire, std::less<>>;

  explicit Endpoints(const config::Listener& listener);

  Endpoint at(std::string_view path) const;
  const Wires& all() const { return wires_; }

  /// What a request's body and its answer are written in.
  const codec::Codec& body_codec(const config::Wire& wire, const transport::RequestHead& head) const;

 private:
  const config::Wire* exactly_at(std::string_view path) const;

  Wires wires_;
  const codec::Codec* msgpack_ = codec::find_codec("msgpack");
};

}  // namespace rpcgate::gateway
