#pragma once

#include <string_view>

#include "core/function.hpp"
#include "transport/channel.hpp"
#include "transport/operation.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

class EventLoop;

/// Gets a channel, or null and the cause.
using DialHandler = Function<void(Rc<Channel> channel, std::string_view error)>;

/// Opens a lasting connection. Names are resolved anew each time, off the loop.
[[nodiscard]] OperationHandle dial(EventLoop& loop, const Url& url, const ChannelOptions& options,
                                   DialHandler handler);

}  // namespace rpcgate::transport
