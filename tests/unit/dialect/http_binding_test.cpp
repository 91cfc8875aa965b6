#include "dialect/http_binding.hpp"

#include <algorithm>

#include "codec/json.hpp"
#include "dialect/support.hpp"

namespace rpcgate::testing {
namespace {

const dialect::HttpBinding& binding_of(std::string_view name) { return *dialect::find_dialect(name)->http; }

class AcceptHeader final : public dialect::HttpHeaders {  // NOLINT(*-virtual-class-destructor): final
 public:
  explicit AcceptHeader(std::string_view value) : value_(value) {}
  std::string_view header(std::string_view name) const override { return name == "accept" ? value_ : ""; }

 private:
  std::string_view value_;
};

class BodyMessages final : public dialect::IncomingBody {  // NOLINT(*-virtual-class-destructor): final
 public:
  explicit BodyMessages(const codec::Codec& codec) : codec_(codec) {}

  codec::Decoded decode(std::string frame) override { return codec_.decode(std::move(frame), {8, 8}); }
  bool deliver(const codec::Decoded& decoded) override {
    texts.push_back(decoded.fault ? "unreadable" : codec::to_json(decoded.message));
    return true;
  }

  std::vector<std::string> texts;

 private:
  const codec::Codec& codec_;
};

std::string body_with(std::string_view dialect_name, const codec::Codec& codec,
                      const std::vector<std::string>& messages) {
  dialect::OutgoingBody body;
  for (const std::string& message : messages)
    binding_of(dialect_name).append(body, codec, Value::from_json(message));
  binding_of(dialect_name).finish(body, codec);
  return body.bytes;
}

TEST_CASE("only xRPC tells every kind of fault by its status") {
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    CAPTURE(each.name);
    const bool is_xrpc = each.name == "xrpc";
    CHECK(each.http->status_for(make_fault(Code::unauthorized, "")) == 401);
    CHECK(each.http->status_for(make_fault(Code::too_large, "")) == 413);
    CHECK(each.http->status_for(make_fault(Code::method_not_found, "")) == (is_xrpc ? 404 : 200));
    CHECK(each.http->status_for(Fault()) == (is_xrpc ? 400 : 200));
  }
}

TEST_CASE("a Cap'n Web batch is read back as it was written, in text and in binary") {
  const std::vector<std::string> messages{R"(["pull",1])", R"(["pull",2])"};
  for (const codec::Codec* codec : {&codec::kJson, codec::find_codec("msgpack")}) {
    BodyMessages read(*codec);
    binding_of("capnweb").read(body_with("capnweb", *codec, messages), *codec, read);
    CHECK(read.texts == messages);
  }
  CHECK(std::ranges::count(body_with("capnweb", codec::kJson, {"[\n1]", "[\n2]"}), '\n') == 1);
}

TEST_CASE("only a kkrpc-0 body ends with a newline") {
  CHECK(body_with("kkrpc-0", codec::kJson, {"{}"}) == "{}\n");
  CHECK(body_with("kkrpc-0", codec::kJson, {}).empty());
  CHECK(body_with("kkrpc", codec::kJson, {"{}"}) == "{}");
}

TEST_CASE("server-sent events answer one xRPC request that asks for them") {
  const auto gets_events = [](std::string_view dialect_name, std::string_view accept, std::string_view body) {
    return binding_of(dialect_name).event_stream_for({AcceptHeader(accept), codec::kJson, {}, body}) !=
           nullptr;
  };
  CHECK(gets_events("xrpc", "application/json, text/event-stream", "{}"));
  CHECK_FALSE(gets_events("xrpc", "*/*", "{}"));
  CHECK_FALSE(gets_events("xrpc", "text/event-stream", " [{}]"));
  CHECK_FALSE(gets_events("jsonrpc", "text/event-stream", "{}"));
}

TEST_CASE("only xRPC adds the method to an upstream's URL") {
  CHECK(binding_of("xrpc").target_segment({"book", "list"}) == "book.list");
  CHECK(binding_of("xrpc").target_segment({".."}) == "");
  CHECK_FALSE(binding_of("jsonrpc").target_segment({"book", "list"}));
}

}  // namespace
}  // namespace rpcgate::testing
