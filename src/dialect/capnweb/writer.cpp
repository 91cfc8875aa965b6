#include "dialect/capnweb/writer.hpp"

#include "codec/json.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/url_text.hpp"
#include "dialect/capnweb/arrays.hpp"
#include "dialect/capnweb/peer.hpp"
#include "dialect/capnweb/pipes.hpp"
#include "dialect/capnweb/stub.hpp"
#include "dialect/capnweb/web_types.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

Value unpadded(const Value& base64) {
  const std::string_view quoted = base64.json();
  if (!quoted.ends_with("=\"")) return base64;
  return Value::from_json(concat(quoted.substr(0, quoted.find('=')), '"'));
}

Value write_bytes(const Rich& bytes) {
  if (!bytes.detail.defined()) return Value::array({"bytes"_json, unpadded(bytes.plain)});
  if (bytes.detail.equals("Float16Array"))
    refuse(Code::untranslatable, "capnweb has no Float16Array; send another typed array");
  return Value::array({"bytes"_json, unpadded(bytes.plain), bytes.detail});
}

Value write_bigint(const Value& decimal) {
  constexpr std::size_t kLongestBigint = 16384;
  if (decimal.text().size() > kLongestBigint) {
    refuse(Code::too_large, "capnweb reads no bigint longer than ", kLongestBigint,
           " characters, counting the minus sign; send it as a string");
  }
  return Value::array({"bigint"_json, decimal});
}

Value write_segment(const std::string& segment) {
  constexpr std::size_t kLongestIndex = 9;
  const bool is_index = !segment.empty() && segment.size() <= kLongestIndex &&
                        segment.find_first_not_of("0123456789") == std::string::npos &&
                        (segment[0] != '0' || segment.size() == 1);
  return is_index ? Value::from_json(segment) : Value::string(segment);
}

}  // namespace

Value ExpressionWriter::write(const Value& value, std::size_t depth) {
  if (depth > kDeepestValue) refuse_too_deep();
  if (value.is_slice()) return wrap_arrays(value, depth);
  constexpr std::size_t kWorthSharing = 64;
  return value.has(kLive) || value.weight() < kWorthSharing ? write_afresh(value, depth)
                                                            : write_shared(value, depth);
}

Value ExpressionWriter::write_shared(const Value& tree, std::size_t depth) {
  const auto known = written_.find(tree.identity());
  if (known != written_.end() && depth <= known->second.depth) return known->second.expression;
  const std::size_t blobs = blobs_;
  Value expression = write_afresh(tree, depth);
  // Each copy of a Blob needs a pipe of its own.
  if (blobs_ != blobs) return expression;
  Written& written =
      written_.try_emplace(tree.identity(), Written{tree, std::move(expression), 0}).first->second;
  written.depth = depth;
  return written.expression;
}

Value ExpressionWriter::write_afresh(const Value& value, std::size_t depth) {
  switch (value.kind()) {
    case Kind::undefined: return Value::literal(R"(["undefined"])");
    case Kind::rich: return write_rich(*value.rich(), depth);
    case Kind::target: return write_target(value);
    case Kind::stream:
      if (peer_->setup().one_shot) refuse_live(peer_->setup(), value);
      return send_through_pipe(*peer_, value.stream(), *outgoing_);
    default: break;
  }
  Value written = rewrite_children(value, [&](const Value& child) -> Rewritten {
                    return write(child, depth + 1);
                  }).value_or(value);
  return value.is(Kind::array) ? Value::array({std::move(written)}) : written;
}

Value ExpressionWriter::write_call(std::int64_t id, const Call& call) {
  if (call.op == Op::set || call.op == Op::construct) refuse_op("capnweb", call);
  std::vector<Value> path;
  path.reserve(call.path.size());
  for (const std::string& segment : call.path) path.push_back(write_segment(segment));
  if (call.op == Op::get)
    return Value::array({"pipeline"_json, Value::integer(id), Value::array(std::move(path))});
  std::vector<Value> arguments = call.params.items();
  for (Value& argument : arguments) argument = write(argument, 2);
  return Value::array({"pipeline"_json, Value::integer(id), Value::array(std::move(path)),
                       Value::array(std::move(arguments))});
}

Value ExpressionWriter::write_rich(const Rich& rich, std::size_t depth) {
  switch (rich.type) {
    case Rich::Type::date: return Value::array({"date"_json, rich.detail});
    case Rich::Type::bigint: return write_bigint(rich.plain);
    case Rich::Type::bytes: return write_bytes(rich);
    case Rich::Type::non_finite:
      return Value::literal(rich.plain.equals("NaN")        ? R"(["nan"])"
                            : rich.plain.equals("Infinity") ? R"(["inf"])"
                                                            : R"(["-inf"])");
    case Rich::Type::url:
      require_readable_url(rich.plain.text());
      return Value::array({"url"_json, rich.plain});
    case Rich::Type::error: {
      const auto [name, message] = rich.plain.pick("name", "message");
      if (rich.detail.members().empty()) return Value::array({"error"_json, name, message});
      return Value::array({"error"_json, name, message, Value::null(), write(rich.detail, depth)});
    }
    case Rich::Type::headers: return Value::array({"headers"_json, rich.detail});
    case Rich::Type::request: {
      const auto [url, body] = rich.plain.pick("url", "body");
      require_readable_url(url.text());
      const Value init = write_init(rich);
      return Value::array({"request"_json, url,
                           body.nullish() ? init : with_member(init, "body"_json, write(body, depth + 1))});
    }
    case Rich::Type::response:
      return Value::array({"response"_json, write(rich.plain["body"], depth + 1), write_init(rich)});
    case Rich::Type::blob: return peer_ ? write_blob(rich) : write(rich.plain, depth);
    default: return write(rich.plain, depth);
  }
}

Value ExpressionWriter::write_blob(const Rich& blob) {
  constexpr std::size_t kChunk = 64 * kKiB;
  outgoing_->require_room();
  ++blobs_;
  const auto [type, data] = blob.plain.pick("type", "data");
  const std::string raw = rich::raw_bytes(*data.rich());
  std::vector<Value> chunks;
  for (std::size_t at = 0; at < raw.size(); at += kChunk)
    chunks.push_back(rich::bytes(std::string_view(raw).substr(at, kChunk)));
  return Value::array(
      {"blob"_json, type, send_through_pipe(*peer_, make_rc<Stream>(peer_->runtime(), chunks), *outgoing_)});
}

Value ExpressionWriter::write_target(const Value& live) {
  const Rc<Target> target = live.target();
  // A batch's caller may well ask for a stub that it only pipelines on, but an upstream could not call one.
  if (target->broken() || (peer_->setup().one_shot && peer_->setup().role == Role::upstream))
    refuse_live(peer_->setup(), live);
  const bool writable = target->shape() == Target::Shape::writable;
  if (const Target* import = writable ? nullptr : target->import_of(*peer_))
    return Value::array({"import"_json, Value::integer(static_cast<const Stub&>(*import).id())});
  return Value::array(
      {writable ? "writable"_json : "export"_json, Value::integer(peer_->exports().add(target, *outgoing_))});
}

Value fault_as_value(const Fault& fault) {
  if (fault.thrown) return *fault.thrown;
  return rich::error(fault.name.empty() ? "Error"_json : Value::string(fault.name),
                     Value::string(fault.message), fault.fields);
}

Fault value_as_fault(const Value& thrown, const Value& expression) {
  if (thrown.has(kLive))
    return make_fault(Code::untranslatable, "what was thrown holds a reference, a stream or a promise");
  if (const Rich* error = thrown.rich(); error && error->type == Rich::Type::error) {
    const auto [name, message] = error->plain.pick("name", "message");
    return {.name = name.text(),
            .message = message.text(),
            .stack = expression.at(3).text(),
            .fields = error->detail};
  }
  if (thrown.is(Kind::string)) return {.name = "Error", .message = thrown.text(), .thrown = thrown};
  const Value message = thrown["message"];
  return {.name = "Error",
          .message = message.is(Kind::string) ? message.text()
                     : thrown.defined()       ? excerpt(codec::to_json(thrown))
                                              : "rejected without a reason",
          .fields = thrown.defined() ? Value::object({{"data"_json, thrown}}) : Value(),
          .thrown = thrown};
}

}  // namespace rpcgate::dialect::capnweb
