#include "codec/msgpack.hpp"

#include "codec/support.hpp"
#include "core/rich.hpp"

namespace rpcgate::codec {
namespace {

std::string from_hex(std::string hex) {
  std::erase(hex, ' ');
  std::string bytes;
  for (std::size_t at = 0; at < hex.size(); at += 2)
    bytes += static_cast<char>(std::stoi(hex.substr(at, 2), nullptr, 16));
  return bytes;
}

TEST_CASE("MessagePack reads as its plain form, and is written again byte for byte") {
  for (const auto& [hex, json] : {
           std::pair{"93 c0 c2 c3", "[null,false,true]"},
           {"82 a161 90 a162 80", R"({"a":[],"b":{}})"},
           {"a5 22 0a 00 c3a9", R"("\"\n\u0000é")"},
           {"cf ffffffffffffffff", "18446744073709551615"},
           {"d3 8000000000000000", "-9223372036854775808"},
           {"cb 3fb999999999999a", "0.1"},
           {"cb 3ff0000000000000", "1.0"},
           {"cb 8000000000000000", "-0.0"},
           {"cb 7ff8000000000000", R"("NaN")"},
           {"cb fff0000000000000", R"("-Infinity")"},
           {"92 c400 81 a162 c403 00ff10", R"(["",{"b":"AP8Q"}])"},
           {"d6ff 00000001", R"("1970-01-01T00:00:01.000Z")"},
           {"d7ff 003d0900 00000001", R"("1970-01-01T00:00:01.001Z")"},
           {"c70cff 3b8b87c0 ffffffffffffffff", R"("1969-12-31T23:59:59.999Z")"},
       }) {
    CAPTURE(json);
    const Value value = decoded(kMsgpack, from_hex(hex));
    CHECK(to_json(value) == json);
    CHECK(encoded(kMsgpack, value) == from_hex(hex));
  }
}

TEST_CASE("integer keys become names, and 32-bit floats are widened exactly") {
  CHECK(to_json(decoded(kMsgpack, from_hex("82 01 ca3dcccccd ff c0"))) ==
        R"({"1":0.10000000149011612,"-1":null})");
}

TEST_CASE("plain MessagePack beside bytes stays a slice") {
  const Value value = decoded(kMsgpack, from_hex("93 9101 c40100 9102"));
  CHECK(value.at(0).json() == "[1]");
  CHECK(value.at(1).rich()->type == Rich::Type::bytes);
  CHECK(value.at(2).json() == "[2]");
}

TEST_CASE("malformed MessagePack is refused with its cause") {
  for (const auto& [hex, cause] : {
           std::pair{"", "ends too early"},
           {"dd ffffffff 01", "ends too early"},
           {"df ffffffff", "ends too early"},
           {"db ffffffff 61", "ends too early"},
           {"c9 ffffffff ff", "ends too early"},
           {"91 c1", "starts no value"},
           {"01 02", "more follows"},
           {"a3 eda080", "not UTF-8"},
           {"81 c0 01", "key must be"},
           {"81 9101 01", "key must be"},
           {"81 c400 01", "key must be"},
           {"d4ff 00", "timestamp"},
           {"d7ff ffffffff 00000000", "timestamp"},
           {"c70cff 00000000 7fffffffffffffff", "timestamp"},
       }) {
    check_unreadable(kMsgpack, from_hex(hex), Code::parse_error, cause);
  }
  check_unreadable(kMsgpack, from_hex("d405 00"), Code::untranslatable, "extension type 5");
}

TEST_CASE("MessagePack is bounded in depth and in typed values") {
  CHECK(decoded(kMsgpack, std::string(16, '\x91') + '\x01').is(Kind::array));
  check_unreadable(kMsgpack, std::string(17, '\x91') + '\x01', Code::too_large, "limits.depth");
  std::string many = from_hex("dd 0007a121");
  for (std::size_t i = 0; i <= kMostTypedValues; ++i) many.append("\xC4\x00", 2);
  check_unreadable(kMsgpack, many, Code::too_large, "more than 500000");
}

TEST_CASE("the containers around MessagePack's typed values are bounded by the frame's size") {
  const auto nested = [](std::size_t levels) {
    std::string frame = from_hex("dc 4e20");
    for (int i = 0; i < 20'000; ++i) frame.append(levels, '\x91').append("\xC4\x00", 2);
    return frame;
  };
  CHECK(decoded(kMsgpack, nested(2)).at(19'999).at(0).at(0).is(Kind::rich));
  check_unreadable(kMsgpack, nested(14), Code::too_large, "nest them less");
}

TEST_CASE("unreadable MessagePack still tells its id") {
  CHECK(decode_msgpack(from_hex("82 a170 a1ff a26964 07"), kDepth).message["id"].json() == "7");
  CHECK(outline_msgpack(from_hex("82 a26964 07 a170 db00100000 6161"), {})["id"].json() == "7");
}

TEST_CASE("what MessagePack cannot hold is refused, not rounded") {
  for (const char* number : {"18446744073709551617", "-9223372036854775809", "1e400", "1e-400"}) {
    check_unwritable(kMsgpack, Value::literal(number), Code::untranslatable, number);
  }
  check_unwritable(kMsgpack, present(rich::bigint("18446744073709551616")), Code::untranslatable, "bigint");
  check_unwritable(kMsgpack, Value::literal(R"("\ud83d")"), Code::untranslatable, "surrogate");
}

TEST_CASE("other values take the nearest type of MessagePack") {
  CHECK(encoded(kMsgpack, Value::literal("100000000000000000000")) == from_hex("cb 4415af1d78b58c40"));
  CHECK(encoded(kMsgpack, present(rich::bigint("-2"))) == from_hex("fe"));
  CHECK(encoded(kMsgpack, Value::array({Value(), rich::date(Value::null()),
                                        Value::object({{"a"_json, Value()}})})) == from_hex("93 c0 c0 80"));
}

}  // namespace
}  // namespace rpcgate::codec
