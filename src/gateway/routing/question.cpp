#include "gateway/routing/question.hpp"

#include <algorithm>

#include "core/reserved_params.hpp"
#include "core/rewrite.hpp"
#include "gateway/link/param_forms.hpp"

namespace rpcgate::gateway {
namespace {

/// Whether the asked method takes some of the guarded one's params, but not all of them in their places.
bool picks_params(const Signature& guarded, const Signature& asked) {
  if (!guarded.params || !asked.params) return false;
  const std::vector<std::string>& offered = *guarded.params;
  const auto is_offered = [&](const std::string& name) {
    return is_context_param(name) || std::ranges::find(offered, name) != offered.end();
  };
  return std::ranges::mismatch(offered, *asked.params).in1 != offered.end() &&
         std::ranges::all_of(*asked.params, is_offered);
}

}  // namespace

Call question_about(const Call& call, const api::Method& guarded, const api::Method& asked) {
  // A stream can be read only once, and a callback is meant for the method that the caller named.
  Value params = replace_live(call.params, kLive, [](const Value&) { return Value::null(); });
  if (takes_params(call.op) && picks_params(guarded.signature, asked.signature)) {
    const std::vector<std::string>& wanted = *asked.signature.params;
    params = without_members(named_form(params, guarded.signature), [&](const Member& member) {
      return std::ranges::find(wanted, member.name.text()) == wanted.end();
    });
  }
  return {.path = split_path(guarded.access.ask), .params = std::move(params), .meta = call.meta};
}

}  // namespace rpcgate::gateway
