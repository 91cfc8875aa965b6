#pragma once

#include "api/catalogue.hpp"
#include "core/fault.hpp"
#include "gateway/caller/principal.hpp"

/// What follows from who is calling.
namespace rpcgate::gateway {

/// For `ask`, this tells only whether the question may be put.
bool meets(const Principal& principal, const api::Access& access);

/// False only for an upstream whose `may_call` lacks the name.
bool is_granted(const Principal& principal, std::string_view name);

/// Dispatch and every listing go by this rule, so that a caller is shown exactly what it can reach.
inline bool may_call(const Principal& principal, const api::Method& method, std::string_view name) {
  return is_granted(principal, name) && meets(principal, method.access);
}

/// The methods that the principal may call.
api::Listing listing_for(const Principal& principal, const api::Catalogue& catalogue);

/// The fault for a principal that does not meet `access`. A visitor gets the same one whatever the rule, so
/// that it cannot tell which methods exist.
Fault access_refusal(const Principal& principal, const api::Access& access, std::string_view name);

}  // namespace rpcgate::gateway
