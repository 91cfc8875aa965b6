#pragma once

#include <string_view>

#include "transport/descriptor_stream.hpp"
#include "transport/operation.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// Gets a stream, or null and the cause.
using ConnectHandler = Function<void(Rc<DescriptorStream> stream, std::string_view error)>;

/// Resolves the host and tries its addresses in turn, with a timeout on each step.
[[nodiscard]] OperationHandle connect_tcp(Reactor& reactor, const Url& url, const Limits& limits,
                                          ConnectHandler handler);

}  // namespace rpcgate::transport
