#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "core/target.hpp"

namespace rpcgate::dialect {

class Peer;
struct PeerSetup;

/// What the config says of one link, for the dialects that ask.
struct Options {
  /// `features`: what the other side may be sent.
  bool streams = true;
  bool refs = true;
  /// `streams: runtime`.
  bool runtime_streams = false;
  /// `context: true`: the other side believes that `_ctx` and `_req` come from the gateway.
  bool trusts_context = false;

  bool operator==(const Options&) const = default;
};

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
  /// Its workers follow any path through their objects, inherited members included.
  bool follows_paths = false;
  /// A property's value can be a reference to a function or object of the worker.
  bool has_references = false;
  std::string_view default_codec = "json";
  /// Which of `codec: superjson`, `features` and `streams` the config may give.
  bool takes_superjson = false;
  bool has_features = false;
  bool has_stream_modes = false;
  /// Each message stands alone, so UDP will do.
  bool fits_datagrams = false;
  /// Request ids can pass between two ends that both say so.
  bool keeps_ids = false;
  /// An HTTP body holds any number of messages, one a line, as text/plain.
  bool batches_lines = false;
  /// Its readers want a newline after each message, even where the transport marks frames.
  bool ends_with_newline = false;
  /// The body of a Request or Response can be a stream. Toward the others it is read to its end first.
  bool streams_bodies = false;
  /// How many levels of JSON one level of data can take.
  std::size_t depth_factor = 1;
  /// A stream method takes these names after its own, as in `Chat.room.push`.
  std::span<const std::string_view> stream_controls;
  /// For a dialect that spells properties as methods: the get or set that a call amounts to, if any. It may
  /// throw a Refusal.
  std::optional<Call> (*property_access)(const Call& call, const Options& options) = nullptr;
  Rc<Peer> (*make_peer)(PeerSetup setup) = nullptr;
};

std::span<const Dialect> all_dialects();
const Dialect* find_dialect(std::string_view name);

}  // namespace rpcgate::dialect
