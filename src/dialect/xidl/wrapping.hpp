#pragma once

#include <optional>
#include <string>

#include "core/target.hpp"
#include "dialect/options.hpp"

/// How XIDL spells results and attributes.
namespace rpcgate::dialect::xidl {

/// `{}` for nothing, else `{"return": value}`.
Value wrap_result(const Value& value);
/// An object of out-parameters stays as it is.
Value unwrap_result(const Value& result);

/// An item of a watched attribute: `{value, version, ts}`.
Value wrap_update(Value value, std::int64_t version);
Value unwrap_update(const Value& item);

/// Turns a call of `I.get_attribute_x`, `I.set_attribute_x` or `I.watch_attribute_x` into its op on `I.x`,
/// and leaves any other alone. In runtime mode, a set without params is a watch. May throw a Refusal.
void read_attribute_call(Call& call, bool runtime_streams);
/// The get or set that an upstream would take this call for, if any. May throw a Refusal.
std::optional<Call> attribute_access(const Call& call, const Options& options);

/// A call as a method and named params.
struct WireCall {
  std::string method;
  Value params;
};
/// Refuses `new`.
WireCall write_call(const Call& call, bool runtime_streams);

}  // namespace rpcgate::dialect::xidl
