#pragma once

#include "api/method.hpp"
#include "core/target.hpp"

namespace rpcgate::gateway {

/// The call of `asked` that decides on a call of `guarded`, which is given as its caller made it. Throws a
/// Refusal for arguments that `guarded` has no names for.
Call question_about(const Call& call, const api::Method& guarded, const api::Method& asked);

}  // namespace rpcgate::gateway
