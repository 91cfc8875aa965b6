#include "codec/codec.hpp"

namespace rpcgate::codec {

Fault too_deep(DepthLimit depth) {
  return make_fault(Code::too_large, "the message nests deeper than limits.depth (", depth.configured, ")");
}

}  // namespace rpcgate::codec
