#include "codec/json.hpp"

#include <algorithm>

#include "json/outline.hpp"
#include "json/scan.hpp"

namespace rpcgate::codec {
namespace {

/// Names the numbers that Python writes and JSON lacks.
Fault invalid_json(std::string_view frame, const json::ScanResult& scan) {
  const std::string_view rest = frame.substr(std::min(scan.offset, frame.size()));
  std::string cause(scan.cause);
  for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
    if (rest.starts_with(word)) cause = concat("JSON has no ", word, "; send null or a string");
  }
  return make_fault(Code::parse_error, "invalid JSON at byte ", scan.offset, ": ", cause);
}

}  // namespace

Decoded decode_json(std::string frame, DepthLimit depth) {
  return decode_json_with(outline_json, std::move(frame), depth);
}

Decoded decode_json_with(decltype(Codec::outline) outline, std::string frame, DepthLimit depth) {
  // Windows tools start a file with a byte-order mark, and RFC 8259 lets a reader ignore it.
  if (frame.starts_with("\xEF\xBB\xBF")) frame.replace(0, 3, "   ");
  json::ScanResult scan = json::scan(frame, depth.levels);
  if (scan.status == json::ScanResult::Status::too_deep)
    return {outline(frame, {}), too_deep(depth), excerpt(frame, kLoggedBytes)};
  if (scan.status != json::ScanResult::Status::valid)
    return {outline(frame, {}), invalid_json(frame, scan), excerpt(frame, kLoggedBytes), std::move(frame)};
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
