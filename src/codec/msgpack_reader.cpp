#include <algorithm>
#include <cmath>
#include <msgpack/null_visitor.hpp>
#include <msgpack/unpack.hpp>
#include <span>
#include <vector>

#include "codec/json.hpp"
#include "codec/msgpack.hpp"
#include "codec/numbers.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "json/string.hpp"

namespace rpcgate::codec {
namespace {

/// The JSON text can be six times as long as the frame, besides its dates, and a slice's length has 32 bits.
constexpr std::size_t kLargestMsgpackFrame = std::size_t{512} << 20U;

/// A typed value, and where its parts lie in the text. A date is written there as [plain, detail], and the
/// others as their plain form. So all share the text's one buffer.
struct Graft {
  std::uint32_t offset;
  Rich::Type type;
};

/// Turns the places of grafts into rich values. The rest stays slices.
class Grafter {
 public:
  Grafter(const Value& whole, std::span<const Graft> grafts, std::size_t frame_size)
      : origin_(whole.json().data()), grafts_(grafts), containers_left_(most_typed_containers(frame_size)) {}

  Rewritten apply(const Value& slice) {
    const auto begin = static_cast<std::size_t>(slice.json().data() - origin_);
    if (grafts_.empty() || grafts_[0].offset >= begin + slice.json().size()) return std::nullopt;
    if (grafts_[0].offset == begin) {
      const Rich::Type type = std::exchange(grafts_, grafts_.subspan(1))[0].type;
      return Value(type == Rich::Type::date ? Rich{type, slice.at(0), slice.at(1)} : Rich{type, slice, {}});
    }
    if (containers_left_-- == 0) throw Refusal(typed_values_too_nested());
    return rewrite_children(slice, [this](const Value& child) { return apply(child); });
  }

 private:
  const char* origin_;
  std::span<const Graft> grafts_;
  std::size_t containers_left_;
};

std::uint64_t big_endian(std::string_view bytes) {
  std::uint64_t number = 0;
  for (const char byte : bytes) number = number << 8U | static_cast<unsigned char>(byte);
  return number;
}

/// Nothing if it is malformed, or no date that JavaScript has.
std::optional<Value> timestamp_date(std::string_view body) {
  constexpr std::int64_t kFarthestSecond = 8'640'000'000'000;
  std::uint64_t nanoseconds = 0;
  std::int64_t seconds = 0;
  if (body.size() == 12) {
    nanoseconds = big_endian(body.substr(0, 4));
    seconds = static_cast<std::int64_t>(big_endian(body.substr(4)));
  } else if (body.size() == 8 || body.size() == 4) {
    nanoseconds = big_endian(body) >> 34U;
    seconds = static_cast<std::int64_t>(big_endian(body) & 0x3'FFFF'FFFFU);
  } else {
    return std::nullopt;
  }
  if (nanoseconds > 999'999'999 || seconds < -kFarthestSecond || seconds > kFarthestSecond)
    return std::nullopt;
  Value date =
      rich::date(Value::integer(seconds * 1000 + static_cast<std::int64_t>(nanoseconds / 1'000'000)));
  return date.rich()->plain.nullish() ? std::nullopt : std::optional(std::move(date));
}

/// Writes JSON text as msgpack-cxx reads, so the lengths that a frame claims allocate nothing. After a value
/// that it cannot accept it reads on, to find the message's id.
class MsgpackReader : public msgpack::null_visitor {
 public:
  explicit MsgpackReader(DepthLimit limit) : limit_(limit) {}

  Decoded read(std::string_view frame) && {
    text_.reserve(frame.size() + frame.size() / 2);
    std::size_t end = 0;
    if (msgpack::parse(frame.data(), frame.size(), end, *this) && end != frame.size()) {
      malformed("more follows the value, at byte ", end);
    }
    if (fault_) {
      // The added comma tells the outline that the last scalar was not cut short.
      return {outline_json(text_ + ',', {}), fault_, excerpt(text_, kLoggedBytes)};
    }
    const Value plain = Value::from_json(std::move(text_));
    try {
      return {Grafter(plain, grafts_, frame.size()).apply(plain).value_or(plain)};
    } catch (const Refusal& refusal) {
      return {outline_json(plain.json(), {}), refusal.fault, excerpt(plain.json(), kLoggedBytes)};
    }
  }

  bool visit_nil() { return word("null"); }
  bool visit_boolean(bool truth) { return word(truth ? "true" : "false"); }
  bool visit_positive_integer(std::uint64_t number) { return integer(number); }
  bool visit_negative_integer(std::int64_t number) { return integer(number); }
  bool visit_float32(float number) { return visit_float64(number); }

  bool visit_float64(double number) {
    if (!std::isfinite(number)) return typed(non_finite(number));
    std::string digits;
    append_number(digits, number);
    // A whole float keeps its fraction, for readers that tell 1.0 from 1.
    return word(digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits);
  }

  bool visit_str(const char* data, std::uint32_t size) {
    const std::string_view text(data, size);
    if (!json::is_utf8(text)) malformed("a string is not UTF-8; send bytes as bin");
    json::append_quoted(text_, text);
    return true;
  }

  bool visit_bin(const char* data, std::uint32_t size) { return typed(rich::bytes({data, size})); }

  bool visit_ext(const char* data, std::uint32_t size) {
    const auto type = static_cast<std::int8_t>(data[0]);
    if (type != kMsgpackTimestamp) {
      if (!fault_) {
        fault_ = make_fault(Code::untranslatable, "MessagePack extension type ", int{type},
                            " has no meaning here; only timestamps (-1) do");
      }
    } else if (const std::optional<Value> date = timestamp_date({data + 1, size - 1})) {
      return typed(*date);
    } else {
      malformed("a timestamp has the wrong length or is out of range");
    }
    return visit_nil();
  }

  bool start_array(std::uint32_t /*items*/) { return open("["); }
  bool end_array_item() { return put(','); }
  bool end_array() { return close(']'); }
  bool start_map(std::uint32_t /*members*/) { return open("{"); }
  bool start_map_key() { return in_key_ = true; }
  bool end_map_key() {
    in_key_ = false;
    return put(':');
  }
  bool end_map_value() { return put(','); }
  bool end_map() { return close('}'); }

  void parse_error(std::size_t /*parsed*/, std::size_t offset) {
    malformed("byte ", offset, " starts no value");
  }
  void insufficient_bytes(std::size_t /*parsed*/, std::size_t /*offset*/) {
    malformed("the frame ends too early");
  }

 private:
  template <class... Parts>
  void malformed(const Parts&... parts) {
    if (!fault_) fault_ = make_fault(Code::parse_error, "invalid MessagePack: ", parts...);
  }

  bool put(char letter) {
    text_ += letter;
    return true;
  }

  /// Appends the JSON of a scalar that cannot be a map's key.
  bool word(std::string_view json) {
    if (in_key_) malformed("a map's key must be a string or an integer");
    text_ += json;
    return !in_key_;
  }

  template <class Integer>
  bool integer(Integer number) {
    if (in_key_) put('"');
    append_number(text_, number);
    return !in_key_ || put('"');
  }

  bool typed(const Value& value) {
    if (!fault_ && grafts_.size() >= kMostTypedValues) fault_ = too_many_typed_values();
    if (fault_ || in_key_) return visit_nil();
    const Rich& rich = *value.rich();
    grafts_.push_back({static_cast<std::uint32_t>(text_.size()), rich.type});
    return rich.type == Rich::Type::date ? word(concat('[', rich.plain.json(), ',', rich.detail.json(), ']'))
                                         : word(rich.plain.json());
  }

  bool open(std::string_view bracket) {
    if (++depth_ <= limit_.levels) return word(bracket);
    if (!fault_) fault_ = too_deep(limit_);
    return false;
  }

  bool close(char bracket) {
    --depth_;
    if (text_.back() == ',') text_.pop_back();
    return put(bracket);
  }

  DepthLimit limit_;
  std::size_t depth_ = 0;
  bool in_key_ = false;
  std::string text_;
  std::vector<Graft> grafts_;
  FaultRef fault_;
};

}  // namespace

Decoded decode_msgpack(std::string frame, DepthLimit depth) {  // NOLINT(performance-*): Codec's signature
  if (frame.size() > kLargestMsgpackFrame) {
    return {outline_msgpack(std::string_view(frame).substr(0, kLoggedBytes), {}),
            make_fault(Code::too_large, "a MessagePack frame may have at most ",
                       format_size(kLargestMsgpackFrame))};
  }
  return MsgpackReader(depth).read(frame);
}

Value outline_msgpack(std::string_view head, std::string_view /*tail*/) {
  constexpr std::size_t kLevels = 64;
  const Decoded start = MsgpackReader({kLevels, kLevels}).read(head);
  return start.fault ? start.message : outline_json(to_json(start.message), {});
}

}  // namespace rpcgate::codec
