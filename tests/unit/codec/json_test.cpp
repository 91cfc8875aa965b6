#include "codec/support.hpp"
#include "core/rich.hpp"

namespace rpcgate::codec {
namespace {

TEST_CASE("codecs are found by name") {
  for (const char* name : {"json", "msgpack", "superjson"}) CHECK(find_codec(name)->name == name);
  CHECK(find_codec("xml") == nullptr);
}

TEST_CASE("JSON passes unchanged, but on one line") {
  const std::string text = R"([1.10,1e400,18446744073709551617,"\ud83d"])";
  CHECK(to_json(decoded(kJson, text)) == text);
  CHECK(to_json(decoded(kJson, "\xEF\xBB\xBF{\r\n\"a\": 1}\n")) == R"({  "a": 1})");
}

TEST_CASE("unreadable JSON still tells its id") {
  const Decoded result = decode_json(R"({"id":4,"params":[1,]})", kDepth);
  check_fault(result.fault, Code::parse_error, "at byte 20");
  CHECK(result.message["id"].json() == "4");
  check_unreadable(kJson, std::string(17, '['), Code::too_large, "limits.depth (16)");
}

TEST_CASE("rich values take their plain form in JSON") {
  const Value list =
      Value::array({rich::date(Value::integer(0)), rich::date(Value::null()), present(rich::bigint("-12")),
                    rich::bytes("\x01\x02"), rich::not_a_number(), rich::infinity(true),
                    rich::error("E"_json, "m"_json, Value::literal(R"({"code":1})")), Value(),
                    Value::object({{"gone"_json, Value()}, {"kept"_json, Value::null()}})});
  CHECK(to_json(list) == R"(["1970-01-01T00:00:00.000Z",null,"-12","AQI=","NaN","-Infinity",)"
                         R"({"name":"E","message":"m"},null,{"kept":null}])");
}

TEST_CASE("dates are written and read as JavaScript does, over its whole range") {
  for (const auto& [milliseconds, iso] : {std::pair{"-1", "1969-12-31T23:59:59.999Z"},
                                          {"951782400000", "2000-02-29T00:00:00.000Z"},
                                          {"-62167219200000", "0000-01-01T00:00:00.000Z"},
                                          {"-62167219200001", "-000001-12-31T23:59:59.999Z"},
                                          {"253402300800000", "+010000-01-01T00:00:00.000Z"},
                                          {"8640000000000000", "+275760-09-13T00:00:00.000Z"},
                                          {"-8640000000000000", "-271821-04-20T00:00:00.000Z"}}) {
    CHECK(rich::date(Value::literal(milliseconds)).rich()->plain.text() == iso);
    CHECK(present(rich::date_from_iso(iso)).rich()->detail.json() == milliseconds);
  }
  for (const char* far : {"8640000000000001", "1e400"})
    CHECK(to_json(rich::date(Value::literal(far))) == "null");
  for (const char* wrong :
       {"2001-02-29T00:00:00.000Z", "2000-01-01T24:00:00.000Z", "2000-01-01", "2000-01-01T00:00:00.00xZ"}) {
    CHECK_FALSE(rich::date_from_iso(wrong));
  }
}

TEST_CASE("bigints and typed bytes are checked") {
  for (const char* wrong : {"", "-", "1.0", "+1", "1e3"}) CHECK_FALSE(rich::bigint(wrong));
  CHECK_FALSE(rich::bigint(std::string(16385, '1')));
  CHECK(to_json(present(rich::bytes_from_base64("AACAPw", "Float32Array"_json))) == R"("AACAPw==")");
  CHECK_FALSE(rich::bytes_from_base64("AQI", "Float32Array"_json));
  CHECK_FALSE(rich::bytes_from_base64("AQI", "Function"_json));
}

}  // namespace
}  // namespace rpcgate::codec
