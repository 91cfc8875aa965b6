#pragma once

#include <span>
#include <string_view>

#include "core/rc.hpp"
#include "core/signature.hpp"

namespace rpcgate::dialect {

class Peer;
struct PeerSetup;

/// All that the rest of the gateway knows about a dialect.
struct Dialect {
  std::string_view name;
  /// Its path on an HTTP listener without `endpoints`; empty if it has none.
  std::string_view default_path;
  ParamStyle param_style = ParamStyle::positional;
  /// Over HTTP the URL names the method, and the status tells the kind of fault.
  bool method_in_url = false;
  /// Params whose names start with `_` are the gateway's own, and are dropped from what callers send.
  bool reserves_underscore = false;
  Rc<Peer> (*make_peer)(PeerSetup setup) = nullptr;
};

std::span<const Dialect> all_dialects();
const Dialect* find_dialect(std::string_view name);

}  // namespace rpcgate::dialect
