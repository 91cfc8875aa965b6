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

enum class ParamStyle { positional, named, either };

enum class StreamMode { none, server, client, bidi };

/// A parameter, by index or by name.
using ParamRef = std::variant<std::size_t, std::string>;

/// What a route declares about its methods, for dialects whose frames do not tell.
struct Signature {
  std::optional<std::vector<std::string>> params;
  StreamMode stream = StreamMode::none;
  std::optional<ParamRef> stream_param;  ///< The last one, if not set.
  std::optional<ParamRef> callback;

  bool takes_stream() const { return stream == StreamMode::client || stream == StreamMode::bidi; }
  bool gives_stream() const { return stream == StreamMode::server || stream == StreamMode::bidi; }
};

}  // namespace rpcgate
