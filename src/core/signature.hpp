#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace rpcgate {

enum class Op { call, get, set, construct };

/// `call`, `get`, `set` or `new`.
std::string_view name_of(Op op);
std::optional<Op> op_named(std::string_view name);

constexpr bool takes_params(Op op) { return op == Op::call || op == Op::construct; }

enum class ParamStyle { positional, named, either };

enum class StreamMode { none, server, client, bidi };

constexpr bool takes_stream(StreamMode mode) {
  return mode == StreamMode::client || mode == StreamMode::bidi;
}
constexpr bool gives_stream(StreamMode mode) {
  return mode == StreamMode::server || mode == StreamMode::bidi;
}

/// A parameter, by index or by name.
using ParamRef = std::variant<std::size_t, std::string>;

/// What a route declares about its methods, for dialects whose frames do not tell.
struct Signature {
  std::optional<std::vector<std::string>> params;
  StreamMode stream = StreamMode::none;
  std::optional<ParamRef> stream_param;  ///< The last one, if not set.
  std::optional<ParamRef> callback;
  /// The upstream's dialect; set in the catalogue.
  std::string_view dialect;
  /// The method's place in the catalogue.
  std::size_t index = 0;

  bool takes_stream() const { return rpcgate::takes_stream(stream); }
  bool gives_stream() const { return rpcgate::gives_stream(stream); }
};

}  // namespace rpcgate
