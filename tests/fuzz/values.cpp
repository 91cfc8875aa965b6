#include <set>
#include <stdexcept>
#include <string>

#include "codec/json.hpp"
#include "fuzz/targets.hpp"
#include "json/oracle.hpp"
#include "schema/validator.hpp"

namespace rpcgate::fuzz {
namespace {

constexpr codec::DepthLimit kInputDepth{24, 24};
/// A codec may write a value with more levels than it came in.
constexpr codec::DepthLimit kOutputDepth{100, 100};

/// Nothing if the codec cannot express the value.
std::optional<std::string> frame_of(const codec::Codec& codec, const Value& value) {
  std::string frame;
  try {
    codec.encode(value, frame);
  } catch (const Refusal&) {
    require(frame.empty(), "a refused value leaves no output");
    return std::nullopt;
  }
  return frame;
}

Value read_back(const codec::Codec& codec, const std::string& frame) {
  const codec::Decoded decoded = codec.decode(frame, kOutputDepth);
  if (decoded.fault) require(false, concat(codec.name, " reads what it wrote: ", decoded.fault->message));
  return decoded.message;
}

bool has_twin_members(const Value& value) {
  if (const Rich* rich = value.rich()) return has_twin_members(rich->plain) || has_twin_members(rich->detail);
  std::set<std::string> names;
  return std::ranges::any_of(value.tree_items(), has_twin_members) ||
         std::ranges::any_of(value.tree_members(), [&](const Member& member) {
           return !names.insert(member.name.text()).second || has_twin_members(member.value);
         });
}

}  // namespace

void fuzz_json(std::string_view input) {
  const std::string cause = json::oracle::disagreement(std::string(input));
  require(cause.empty(), cause);
}

void fuzz_codec(const codec::Codec& codec, std::string_view input) {
  const std::size_t half = input.size() / 2;
  const Value outline = codec.outline(input.substr(0, half), input.substr(half));
  require(json::oracle::is_valid(codec::to_json(outline)), "an outline is JSON");

  const codec::Decoded decoded = codec.decode(std::string(input), kInputDepth);
  const std::string plain = codec::to_json(decoded.message);
  require(json::oracle::is_valid(plain) && plain.find('\n') == std::string::npos,
          "a value is JSON on one line");
  // A path in SuperJSON cannot tell two members of one name apart.
  if (decoded.fault || has_twin_members(decoded.message)) return;
  for (const codec::Codec* other : codec::all_codecs()) {
    const std::optional<std::string> frame = frame_of(*other, decoded.message);
    if (frame) require(frame_of(*other, read_back(*other, *frame)) == frame, "a second pass changes nothing");
  }
}

void fuzz_schema(std::string_view input) {
  const std::string_view source = take_line(input);
  const Value value = codec::decode_json(std::string(input), kInputDepth).message;
  for (const auto compile : {schema::compile_json_schema, schema::compile_jtd}) {
    std::shared_ptr<const schema::Validator> validator;
    try {
      validator = compile(source);
    } catch (const std::invalid_argument&) {
      continue;
    }
    require(validator->check(value).size() <= 100, "problems are bounded");
  }
}

}  // namespace rpcgate::fuzz
