#include "fuzz/service.hpp"

#include <map>

#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/stream.hpp"

namespace rpcgate::fuzz {
namespace {

std::string last_segment(const Path& path) { return path.empty() ? "" : path.back(); }

Value first_live(const Value& params, unsigned traits) {
  Value found;
  for_each_live(params, traits, [&](const Value& live) { found = found.defined() ? found : live; });
  return found;
}

/// Reads a stream to its end, and answers with the number of items.
class ItemCounter final : public Sink {
 public:
  ItemCounter(Rc<Stream> stream, Rc<Promise> result) : Sink(std::move(stream)), result_(std::move(result)) {}

 private:
  bool ready() const override { return true; }
  void on_item(Value /*item*/) override { ++count_; }
  void on_end(FaultRef fault) override { result_->settle(fault ? Outcome(fault) : Value::integer(count_)); }

  Rc<Promise> result_;
  std::int64_t count_ = 0;
};

class Service final : public Target {
 public:
  explicit Service(Runtime& runtime) : runtime_(runtime) {}

  const Signature* signature_of(const Path& path) const override { return &signature_for(path); }

 private:
  void start(Call call, const Rc<Promise>& result) override {
    const std::string method = last_segment(call.path);
    const Rc<Target> function = first_live(call.params, kTargets).target();
    const Value stream = first_live(call.params, kStreams);
    // A function that leads back to `apply` would loop forever, as it would in any worker; so it gets none.
    if (function && (method == "apply" || method == "progress")) {
      function->invoke({.params = Value::literal("[21]")}, result);
    } else if (method == "sum" && stream.defined() && !stream.stream()->claimed()) {
      const auto counter = make_rc<ItemCounter>(stream.stream(), result);
      result->then([counter](const Outcome&) {});
      counter->pump();
    } else if (method == "duplex") {
      result->resolve(stream);
    } else if (method != "hang" || call.notification) {
      // A notification outlives its sender's connection, so nothing else would end one that hangs.
      result->settle(answer(method, call.params));
    }
  }

  Outcome answer(const std::string& method, const Value& params) {
    if (method == "fail")
      return Fault{.name = "RangeError", .message = "no", .fields = Value::literal(R"({"code":7})")};
    if (method == "open") return Value(make_service(runtime_));
    if (method == "count") return Value(make_rc<Stream>(runtime_, Value::literal("[1,[2],{}]").items()));
    if (method == "rich") return Value::array({rich::date(Value::integer(0)), rich::bytes("ab"), Value()});
    return params.is(Kind::array) ? params.at(0) : params;
  }

  Runtime& runtime_;
};

}  // namespace

Rc<Target> make_service(Runtime& runtime) { return make_rc<Service>(runtime); }

const Signature& signature_for(const Path& path) {
  static const std::map<std::string, Signature> kSignatures{
      {"", {}},
      {"count", {.stream = StreamMode::server}},
      {"sum", {.stream = StreamMode::client}},
      {"duplex", {.stream = StreamMode::bidi}},
      {"progress", {.callback = ParamRef("on")}},
  };
  const auto found = kSignatures.find(last_segment(path));
  return found == kSignatures.end() ? kSignatures.at("") : found->second;
}

}  // namespace rpcgate::fuzz
