#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "core/target.hpp"
#include "dialect/options.hpp"

namespace rpcgate::dialect {

class HttpBinding;
class Peer;
struct PeerSetup;

/// All that the rest of the gateway knows about a dialect. Each dialect fills one in, in its own folder, and
/// names only what differs from these defaults.
struct Dialect {
  std::string_view name;
  Rc<Peer> (*make_peer)(PeerSetup setup) = nullptr;
  const HttpBinding* http = nullptr;
  /// The config keys that it adds to listeners and upstreams.
  std::span<const Option> options;

  // Its frames.

  std::string_view default_codec = "json";
  bool takes_superjson = false;
  /// Each message stands alone, so UDP can carry it.
  bool fits_datagrams = false;
  /// Its readers want a newline after each message, even where the transport marks frames.
  bool ends_with_newline = false;
  /// How many levels of JSON one level of data can take.
  std::size_t depth_factor = 1;

  // Its calls.

  ParamStyle param_style = ParamStyle::positional;
  /// The ops that its frames can spell, besides `call`.
  bool has_get = false;
  bool has_set = false;
  bool has_new = false;
  /// Its workers can be passed a function.
  bool takes_callbacks = false;
  bool has_streams = true;
  /// Params whose names start with `_` are the gateway's own, and are dropped from what callers send.
  bool reserves_underscore = false;
  /// Its workers follow any path through their objects, inherited members included.
  bool follows_paths = false;
  /// A property's value can be a reference to a function or object of the worker.
  bool has_references = false;
  /// A caller's request id may be passed on to an upstream, if both dialects say so.
  bool keeps_ids = false;
  /// The body of a Request or Response can be a stream. Toward other dialects it is read to its end first.
  bool streams_bodies = false;
  /// An uploaded stream travels apart from the params, so it needs no name among them.
  bool streams_beside_params = false;
  /// For a dialect that controls a stream through methods: the names that follow the stream's own, as `push`
  /// does in `Chat.room.push`.
  std::span<const std::string_view> (*stream_controls)(const Options& options) = nullptr;
  /// For a dialect that spells properties as methods: the get or set that a call amounts to, if any. It may
  /// throw a Refusal.
  std::optional<Call> (*property_access)(const Call& call, const Options& options) = nullptr;

  /// Null unless the dialect declares this key.
  const Option* find_option(std::string_view key) const;
};

std::span<const std::reference_wrapper<const Dialect>> all_dialects();
/// The name may be in any letter case.
const Dialect* find_dialect(std::string_view name);

}  // namespace rpcgate::dialect
