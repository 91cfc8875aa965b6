#pragma once

#include "core/signature.hpp"
#include "core/value.hpp"

namespace rpcgate {

/// Which names of params are the gateway's alone to fill in.
enum class Reserved {
  context,     ///< `_ctx` and `_req`.
  underscore,  ///< Every name that starts with `_`.
};

inline bool is_context_param(std::string_view name) { return name == "_ctx" || name == "_req"; }

/// Drops the reserved params: by name or position or, without `params`, from each argument that has members.
Value without_reserved_params(const Value& params, const Signature& signature, Reserved reserved);

}  // namespace rpcgate
