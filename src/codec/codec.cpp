#include "codec/codec.hpp"

#include <array>

#include "codec/json.hpp"
#include "codec/msgpack.hpp"
#include "codec/superjson.hpp"

namespace rpcgate::codec {
namespace {
constexpr std::array kCodecs{&kJson, &kMsgpack, &kSuperjson};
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

Fault typed_values_too_nested() {
  return make_fault(
      Code::too_large,
      "the message's typed values lie in too many arrays and objects for its size; nest them less");
}

Fault too_many_typed_values() {
  return make_fault(Code::too_large, "the message holds more than ", kMostTypedValues,
                    " dates, byte strings and other typed values; send them in several");
}

}  // namespace rpcgate::codec
