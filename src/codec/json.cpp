#include "codec/json.hpp"

#include <algorithm>

#include "json/outline.hpp"
#include "json/scan.hpp"

namespace rpcgate::codec {

Decoded decode_json(std::string frame, DepthLimit depth) {
  return decode_json_with(outline_json, std::move(frame), depth);
}

Decoded decode_json_with(decltype(Codec::outline) outline, std::string frame, DepthLimit depth) {
  // Windows tools start a file with a byte-order mark, and RFC 8259 lets a reader ignore it.
  if (frame.starts_with("\xEF\xBB\xBF")) frame.replace(0, 3, "   ");
  json::ScanResult scan = json::scan(frame, depth.levels);
  if (scan.status != json::ScanResult::Status::valid) {
    return {outline(frame, {}),
            scan.status == json::ScanResult::Status::too_deep
                ? too_deep(depth)
                : make_fault(Code::parse_error, "invalid JSON at byte ", scan.offset, ": ", scan.cause),
            excerpt(frame, kLoggedBytes)};
  }
  if (scan.has_line_breaks) std::ranges::replace_if(frame, json::is_space, ' ');
  return {Value::from_json(std::move(frame), std::move(scan.spans))};
}

Value outline_json(std::string_view head, std::string_view tail) {
  return Value::from_json(json::outline(head, tail));
}

void encode_json(const Value& message, std::string& out) {
  if (message.is_slice()) {
    out += message.json();
  } else if (message.is(Kind::array)) {
    out += '[';
    for (const Value& item : message.tree_items()) {
      if (out.back() != '[') out += ',';
      encode_json(item, out);
    }
    out += ']';
  } else if (message.is(Kind::object)) {
    out += '{';
    for (const Member& member : message.tree_members()) {
      if (!member.value.defined()) continue;
      if (out.back() != '{') out += ',';
      out += member.name.json();
      out += ':';
      encode_json(member.value, out);
    }
    out += '}';
  } else if (const Rich* rich = message.rich()) {
    encode_json(rich->plain, out);
  } else {
    out += "null";
  }
}

std::string to_json(const Value& value) {
  std::string out;
  out.reserve(value.weight());
  encode_json(value, out);
  return out;
}

}  // namespace rpcgate::codec
