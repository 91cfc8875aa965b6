#pragma once

namespace rpcgate::dialect {

/// Whether the status is one by which a server, or a proxy before it, says that the service cannot answer.
constexpr bool means_unavailable(unsigned status) { return status >= 502 && status <= 504; }

}  // namespace rpcgate::dialect
