#pragma once

#include <string_view>

#include "dialect/peer.hpp"

/// The refusals that more than one dialect gives.
namespace rpcgate::dialect {

/// Refuses `what`, such as "a stream", if the link is one-shot.
void require_lasting_link(const PeerSetup& setup, std::string_view what);

/// What a function or object becomes that came in a plain HTTP message, since nothing can call it back.
Value unreachable_reference(const PeerSetup& setup);

/// Refuses a live value, naming it and the dialect; or with its own fault, if it is a broken reference.
[[noreturn]] void refuse_live(const PeerSetup& setup, const Value& live, std::string_view advice = {});

/// Refuses a call whose op the dialect cannot write.
[[noreturn]] void refuse_op(std::string_view dialect, const Call& call);

/// The fault for a call whose reply could not be decoded.
FaultRef unreadable_reply(const FaultRef& cause);

/// What a worker's own "no such method" becomes.
Fault missing_method(const Path& path);
/// The other side has invoked a callback that this side does not hold.
Fault missing_callback();

}  // namespace rpcgate::dialect
