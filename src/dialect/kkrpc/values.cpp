#include "dialect/kkrpc/values.hpp"

#include "core/path_limit.hpp"
#include "core/rewrite.hpp"
#include "dialect/kkrpc/depth.hpp"
#include "dialect/kkrpc/error.hpp"
#include "dialect/kkrpc/markers.hpp"
#include "dialect/kkrpc/options.hpp"
#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc/streams.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

/// A path that is too long gives a broken reference, so that the references after it are still read.
Value read_member(const Rc<Target>& owner, const Value& path) {
  const Outcome member =
      attempt([&] { return Value(member_of(owner, read_listed_path(listed_segments(path)))); });
  return member.fault ? Value(broken_target(member.fault)) : member.value;
}

Value read_reference(KkrpcPeer& peer, const Value& id, const Value& marker) {
  const auto [kind, member] = marker.pick("kind", "p");
  if (const Rc<Target> own = peer.exports().find(id.text())) return read_member(own, member);
  if (peer.exports().gave(id.text())) return Value(broken_target(peer.unknown_reference(id.text())));
  if (peer.setup().one_shot) return unreachable_reference(peer.setup());
  return Value(peer.remotes().introduce(
      id, kind.equals("function") ? Target::Shape::function : Target::Shape::object));
}

Rewritten read_markers(KkrpcPeer& peer, const Value& wire) {
  if (!wire.is(Kind::object) && !wire.is(Kind::array) && !wire.is(Kind::rich)) return std::nullopt;
  const Marker marker = marker_of(wire);
  const Value id = marker == Marker::none ? Value() : wire["id"];
  if (!id.is(Kind::string))
    return rewrite_children(wire, [&](const Value& child) { return read_markers(peer, child); });
  if (marker == Marker::reference) return read_reference(peer, id, wire);
  require_lasting_link(peer.setup(), "a stream");
  return receive_iterable(peer, id);
}

Value read_argument(KkrpcPeer& peer, const Value& wire) {
  const auto [tag, id, enveloped] = wire.pick(kArgumentTag, "id", "v");
  if (tag.equals("callback") && id.is(Kind::string))
    return peer.setup().one_shot ? unreachable_reference(peer.setup())
                                 : Value(peer.remotes().introduce(id, Target::Shape::callback));
  const Value& value = tag.equals("value") ? enveloped : wire;
  return may_mention(value, kMarkerPrefix) ? read_markers(peer, value).value_or(value) : value;
}

}  // namespace

Value read_value(KkrpcPeer& peer, const Value& wire) {
  if (!may_mention(wire, kMarkerPrefix)) return wire;
  return peer.budget().within_limit([&] { return read_markers(peer, wire).value_or(wire); });
}

Value read_arguments(KkrpcPeer& peer, const Value& wire) {
  if (!may_mention(wire, kMarkerPrefix)) return wire;
  return peer.budget().within_limit([&] {
    std::vector<Value> items = wire.items();
    for (Value& item : items) item = read_argument(peer, item);
    return Value::array(std::move(items));
  });
}

Fault read_fault(KkrpcPeer& peer, const Value& error) {
  const Outcome read = attempt([&] { return read_value(peer, error); });
  return read.fault ? *read.fault : read_error(read.value);
}

Value ValueWriter::write(const Value& value) {
  require_readable_depth(peer_.setup(), value);
  refuse_markers_in(value);
  return write_checked(value);
}

Value ValueWriter::write_arguments(const Value& params) {
  require_readable_depth(peer_.setup(), params, 1);
  const bool may_hold_markers = may_mention(params, kMarkerPrefix);
  if (params.is_slice() && !may_hold_markers) return params;
  if (may_hold_markers) refuse_markers_in(params);
  std::vector<Value> items = params.items();
  for (Value& item : items) {
    if (may_hold_markers || !item.is_slice()) item = write_argument(item);
  }
  return Value::array(std::move(items));
}

Value ValueWriter::write_argument(const Value& value) {
  const Rc<Target> target = value.target();
  const bool as_callback =
      target && (!peer_.setup().options.has(kRefsFeature) || target->shape() == Target::Shape::callback);
  if (!as_callback) return as_argument(write_checked(value));
  if (peer_.setup().one_shot) refuse_live(peer_.setup(), value);
  return Value::object({{"__kkrpc_next_arg__"_json, "callback"_json},
                        {"id"_json, Value::string(peer_.exports().add(target, true, outgoing_))}});
}

Value ValueWriter::write_checked(const Value& value) {
  if (value.is(Kind::stream)) return write_stream(value);
  return replace_live(value, kLive, [&](const Value& live) {
    // kkrpc looks for references everywhere, but for streams only at the top.
    if (!live.is(Kind::target)) peer_.require_plain(live);
    return write_reference(live);
  });
}

Value ValueWriter::write_reference(const Value& live) {
  const Rc<Target> target = live.target();
  const Target* import = target->shape() == Target::Shape::callback ? nullptr : target->import_of(peer_);
  if (target->broken() || peer_.setup().one_shot || !(import || peer_.setup().options.has(kRefsFeature)))
    refuse_live(peer_.setup(), live,
                "if the other side uses kkrpc/remote-refs, add `refs` to its `features`");
  return Value::object({{"__kkrpc_ref__"_json, Value::boolean(true)},
                        {"id"_json, import ? static_cast<const Remote&>(*import).id()
                                           : Value::string(peer_.exports().add(target, false, outgoing_))},
                        {"kind"_json, target->is_function() ? "function"_json : "object"_json}});
}

Value ValueWriter::write_stream(const Value& live) {
  if (peer_.setup().one_shot || !peer_.setup().options.has(kStreamsFeature))
    refuse_live(peer_.setup(), live,
                "if the other side uses kkrpc/streaming, add `streams` to its `features`");
  return Value::object({{"__kkrpc_next_stream__"_json, "async-iterable"_json},
                        {"id"_json, offer_iterable(peer_, live.stream(), outgoing_)}});
}

}  // namespace rpcgate::dialect::kkrpc
