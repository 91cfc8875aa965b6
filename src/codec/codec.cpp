#include "codec/codec.hpp"

#include <array>

#include "codec/json.hpp"

namespace rpcgate::codec {
namespace {
constexpr std::array kCodecs{&kJson};
}

std::span<const Codec* const> all_codecs() { return kCodecs; }

const Codec* find_codec(std::string_view name) {
  for (const Codec* codec : kCodecs) {
    if (codec->name == name) return codec;
  }
  return nullptr;
}

Fault too_deep(DepthLimit depth) {
  return make_fault(Code::too_large, "the message nests deeper than limits.depth (", depth.configured, ")");
}

}  // namespace rpcgate::codec
