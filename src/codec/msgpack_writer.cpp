#include <algorithm>
#include <bit>
#include <chrono>
#include <msgpack/pack.hpp>
#include <vector>

#include "codec/msgpack.hpp"
#include "codec/numbers.hpp"
#include "core/rich.hpp"
#include "json/string.hpp"

namespace rpcgate::codec {
namespace {

/// Whether the integer is how JavaScript or C writes that float, as they do from 2^64 to 10^21.
bool spells_float(std::string_view integer, double number) {
  std::string shortest;
  append_number(shortest, number, std::chars_format::scientific);
  shortest.erase(shortest.find('e'));
  std::erase(shortest, '.');
  return integer.starts_with(shortest) &&
         integer.find_first_not_of('0', shortest.size()) == std::string_view::npos;
}

class MsgpackWriter {
 public:
  explicit MsgpackWriter(std::string& out) : sink_{out}, packer_(sink_) {}

  void value(const Value& value) {
    switch (value.kind()) {
      case Kind::boolean: value.is_true() ? packer_.pack_true() : packer_.pack_false(); break;
      case Kind::number: return number(value.json());
      case Kind::string: return string(value);
      case Kind::array: return array(value.items());
      case Kind::object: return map(value.members());
      case Kind::rich: return typed(*value.rich());
      default: packer_.pack_nil();
    }
  }

 private:
  struct Sink {
    void write(const char* data, std::size_t size) { out.append(data, size); }
    std::string& out;
  };

  static std::uint32_t length(std::size_t size) { return static_cast<std::uint32_t>(size); }

  void big_endian(std::uint64_t number, unsigned bytes) {
    while (bytes-- > 0) sink_.out += static_cast<char>(number >> (8 * bytes));
  }

  bool integer(std::string_view text) {
    if (const auto negative = text.starts_with('-') ? parse_number<std::int64_t>(text) : std::nullopt) {
      packer_.pack_int64(*negative);
      return true;
    }
    const auto positive = parse_number<std::uint64_t>(text);
    if (positive) packer_.pack_uint64(*positive);
    return positive.has_value();
  }

  // Some versions of pack_double write 1.0 and -0.0 as integers.
  void float64(double number) {
    sink_.out += '\xCB';
    big_endian(std::bit_cast<std::uint64_t>(number), 8);
  }

  void number(std::string_view text) {
    if (text != "-0" && integer(text)) return;
    const std::optional<double> nearest = parse_number<double>(text);
    if (!nearest || (text.find_first_of(".eE") == std::string_view::npos && !spells_float(text, *nearest))) {
      refuse(Code::untranslatable, "MessagePack cannot hold the number ", excerpt(text),
             ": its integers and floats have 64 bits; send it as a string");
    }
    float64(*nearest);
  }

  void string(const Value& value) {
    const std::string text = value.text();
    if (!json::is_utf8(text)) {
      refuse(Code::untranslatable, "MessagePack cannot hold the string ", excerpt(value.json()),
             ": half of a surrogate pair is not UTF-8");
    }
    packer_.pack_str(length(text.size())).pack_str_body(text.data(), length(text.size()));
  }

  void array(const std::vector<Value>& items) {
    packer_.pack_array(length(items.size()));
    for (const Value& item : items) value(item);
  }

  void map(std::vector<Member> members) {
    std::erase_if(members, [](const Member& member) { return !member.value.defined(); });
    packer_.pack_map(length(members.size()));
    for (const Member& member : members) {
      if (member.name.equals("__proto__")) {
        refuse(Code::untranslatable,
               "a member named '__proto__' cannot be sent in MessagePack, whose "
               "JavaScript reader throws on it; rename the member");
      }
      string(member.name);
      value(member.value);
    }
  }

  /// Writes a timestamp in the shortest of MessagePack's three forms that holds it.
  void timestamp(std::chrono::milliseconds since_epoch) {
    const auto whole = std::chrono::floor<std::chrono::seconds>(since_epoch);
    const auto seconds = static_cast<std::uint64_t>(whole.count());
    const auto nanoseconds =
        static_cast<std::uint64_t>(std::chrono::nanoseconds(since_epoch - whole).count());
    if (seconds >> 34U != 0) {
      packer_.pack_ext(12, kMsgpackTimestamp);
      big_endian(nanoseconds, 4);
      return big_endian(seconds, 8);
    }
    const std::uint64_t packed = nanoseconds << 34U | seconds;
    const unsigned size = packed >> 32U == 0 ? 4 : 8;
    packer_.pack_ext(size, kMsgpackTimestamp);
    big_endian(packed, size);
  }

  void typed(const Rich& rich) {
    if (rich.type == Rich::Type::bytes) {
      const std::string raw = rich::raw_bytes(rich);
      packer_.pack_bin(length(raw.size())).pack_bin_body(raw.data(), length(raw.size()));
    } else if (rich.type == Rich::Type::non_finite) {
      float64(parse_number<double>(rich.plain.text()).value_or(NAN));
    } else if (rich.type == Rich::Type::bigint) {
      if (integer(rich.plain.text())) return;
      refuse(Code::untranslatable, "MessagePack cannot hold the bigint ", excerpt(rich.plain.text()),
             ": its integers have 64 bits; send it as a string");
    } else if (const auto moment = rich.type == Rich::Type::date ? rich.detail.as_integer() : std::nullopt) {
      timestamp(std::chrono::milliseconds(*moment));
    } else {
      value(rich.plain);
    }
  }

  Sink sink_;
  msgpack::packer<Sink> packer_;
};

}  // namespace

void encode_msgpack(const Value& message, std::string& out) {
  append_whole(out, [&] { MsgpackWriter(out).value(message); });
}

}  // namespace rpcgate::codec
