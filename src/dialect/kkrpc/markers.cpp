#include "dialect/kkrpc/markers.hpp"

#include "core/fault.hpp"
#include "core/rewrite.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

Rewritten search(const Value& data) {
  if (const Marker marker = marker_of(data); marker != Marker::none) {
    refuse(Code::untranslatable, "data with a member named ",
           marker == Marker::reference ? kReferenceTag : kStreamTag,
           " cannot be sent to kkrpc, which would take it for a live value; rename the member");
  }
  if (data.rich()) search(data.rich()->detail);
  return rewrite_children(data, search);
}

}  // namespace

Marker marker_of(const Value& value) {
  if (!value.is(Kind::object)) return Marker::none;
  const auto [reference, stream] = value.pick(kReferenceTag, kStreamTag);
  if (reference.is_true()) return Marker::reference;
  return stream.equals("async-iterable") ? Marker::stream : Marker::none;
}

void refuse_markers_in(const Value& data) {
  if (may_mention(data, kMarkerPrefix)) search(data);
}

Value as_argument(Value value) {
  if (!value.defined()) return Value::literal(R"({"__kkrpc_next_arg__":"value"})");
  // Headers are written as an object, with names that their sender chose.
  const Value& plain = value.rich() ? value.rich()->plain : value;
  if (!plain[kArgumentTag].defined()) return value;
  return Value::object({{"__kkrpc_next_arg__"_json, "value"_json}, {"v"_json, std::move(value)}});
}

}  // namespace rpcgate::dialect::kkrpc
