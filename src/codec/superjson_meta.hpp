#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "codec/codec.hpp"

namespace rpcgate::codec {

/// What a SuperJSON frame's `meta` says about one value and its parts.
struct Annotation {
  /// A name, or [kind, name]. Undefined if only its parts have types.
  Value type;
  /// Values with the same number were one object.
  std::optional<std::size_t> identity;
  /// The annotations of the value's parts, by member name or item index.
  std::map<std::string, std::unique_ptr<Annotation>, std::less<>> parts;
};

/// Throws a Refusal if `meta` is malformed or too large.
Annotation read_superjson_meta(const Value& meta, DepthLimit depth, std::size_t frame_size);

template <class... Parts>
[[noreturn]] void refuse_superjson(const Parts&... parts) {
  refuse(Code::parse_error, "invalid SuperJSON: ", parts...);
}

[[noreturn]] void refuse_circular();

}  // namespace rpcgate::codec
