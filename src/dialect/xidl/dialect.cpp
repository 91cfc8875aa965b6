#include "dialect/xidl/dialect.hpp"

#include "dialect/http_binding.hpp"
#include "dialect/xidl/options.hpp"
#include "dialect/xidl/peer.hpp"
#include "dialect/xidl/wrapping.hpp"

namespace rpcgate::dialect::xidl {
namespace {

constexpr HttpBinding kHttp("/xidl");

std::span<const std::string_view> controls_in_mode(const Options& options) {
  if (options.has(kRuntimeStreams)) return {};
  return kControls;
}

}  // namespace

constinit const Dialect kDialect{
    .name = "xidl",
    .make_peer = make_peer<XidlPeer>,
    .http = &kHttp,
    .options = kOptions,
    .param_style = ParamStyle::named,
    .has_get = true,
    .has_set = true,
    .streams_beside_params = true,
    .stream_controls = controls_in_mode,
    .property_access = attribute_access,
};

}  // namespace rpcgate::dialect::xidl
