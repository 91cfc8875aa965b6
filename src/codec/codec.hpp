#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "core/fault.hpp"
#include "core/value.hpp"

namespace rpcgate::codec {

/// How deep a message may nest, and the `limits.depth` that this comes from.
struct DepthLimit {
  std::size_t levels;
  std::size_t configured;
};

inline constexpr std::size_t kLoggedBytes = 2000;

/// Per message. A date or a byte string takes a few bytes in a frame, and some hundred in memory.
inline constexpr std::size_t kMostTypedValues = 500'000;

/// How many arrays and objects may hold typed values in a frame of this size. Each takes some hundred bytes
/// in memory, and as little as one in the frame.
constexpr std::size_t most_typed_containers(std::size_t frame_size) { return 100'000 + frame_size / 4; }

struct Decoded {
  /// If there is a fault, this is only what could still be read: see json::outline.
  Value message;
  FaultRef fault;
  /// If there is a fault, this is the start of the frame, for the log.
  std::string excerpt;
  /// The whole frame, if it is text that is not JSON. A message may yet be found in it.
  std::string malformed;
};

/// Turns frames into values and back.
struct Codec {
  std::string_view name;
  std::string_view media_type;
  Decoded (*decode)(std::string frame, DepthLimit depth);
  /// The message holds nothing live: its peer has put markers in. Throws a Refusal for a value that the
  /// format cannot express, and then leaves `out` as it was.
  void (*encode)(const Value& message, std::string& out);
  /// What can be read of a frame that was too large to keep, from its two ends: see json::outline.
  Value (*outline)(std::string_view head, std::string_view tail);
  /// Its frames may hold any byte, so lines cannot mark them.
  bool binary = false;
};

std::span<const Codec* const> all_codecs();
const Codec* find_codec(std::string_view name);

Fault too_deep(DepthLimit depth);
Fault too_many_typed_values();
Fault typed_values_too_nested();

/// Runs `append`, and takes back what it added to `out` if it throws.
template <class Append>
void append_whole(std::string& out, const Append& append) {
  const std::size_t size = out.size();
  try {
    append();
  } catch (...) {
    out.resize(size);
    throw;
  }
}

}  // namespace rpcgate::codec
