#pragma once

#include <string_view>

#include "transport/loop/descriptor_stream.hpp"
#include "transport/operation.hpp"
#include "transport/tls_options.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {

/// A connection to a server. The two are one object, unless there is TLS between them.
struct Connected {
  Rc<ByteStream> stream;
  Rc<DescriptorStream> socket;
};

/// Each gets its connection, or an empty one and the cause.
using SocketHandler = Function<void(Descriptor socket, std::string_view error)>;
using ConnectHandler = Function<void(Connected connected, std::string_view error)>;

/// Resolves the host and tries its addresses in turn, with a timeout on each step. An address that is slow to
/// answer gets the next as a rival.
[[nodiscard]] OperationHandle connect_socket(Reactor& reactor, const Url& url, const Limits& limits,
                                             DescriptorUse use, SocketHandler handler);

/// The same for a byte stream, with the TLS handshake if the scheme has one. `turn` says which of the host's
/// addresses goes first, so that a count spreads connections over them.
[[nodiscard]] OperationHandle connect_stream(Reactor& reactor, const Url& url, const Limits& limits,
                                             const TlsOptions& tls, DescriptorUse use, ConnectHandler handler,
                                             std::size_t turn = 0);

}  // namespace rpcgate::transport
