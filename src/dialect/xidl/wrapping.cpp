#include "dialect/xidl/wrapping.hpp"

#include <chrono>

#include "core/rich.hpp"
#include "dialect/refusals.hpp"
#include "dialect/xidl/options.hpp"

namespace rpcgate::dialect::xidl {
namespace {

constexpr std::string_view kGetter = "get_attribute_";
constexpr std::string_view kSetter = "set_attribute_";
constexpr std::string_view kWatcher = "watch_attribute_";

bool strip_prefix(std::string& name, std::string_view prefix) {
  if (name.size() <= prefix.size() || !name.starts_with(prefix)) return false;
  name.erase(0, prefix.size());
  return true;
}

}  // namespace

Value wrap_result(const Value& value) {
  return value.defined() ? Value::object({{"return"_json, value}}) : Value::literal("{}");
}

Value unwrap_result(const Value& result) {
  if (!result.is(Kind::object)) return result;
  const std::vector<Member> members = result.members();
  if (members.empty()) return {};
  return members.size() == 1 && members[0].name.equals("return") ? members[0].value : result;
}

Value wrap_update(Value value, std::int64_t version) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return Value::object(
      {{"value"_json, value.defined() ? std::move(value) : Value::null()},
       {"version"_json, Value::integer(version)},
       {"ts"_json, rich::date(Value::integer(now / std::chrono::milliseconds(1))).rich()->plain}});
}

Value unwrap_update(const Value& item) {
  Value value = item["value"];
  return value.defined() ? value : item;
}

void read_attribute_call(Call& call, bool runtime_streams) {
  std::string& name = call.path.back();
  bool watches = strip_prefix(name, kWatcher);
  if (!watches && strip_prefix(name, kSetter)) {
    watches = runtime_streams && !call.params.defined();
    if (!watches) {
      const Value value = call.params[name];
      if (!value.defined())
        refuse(Code::invalid_params, "the params must hold the new value as '", excerpt(name), "'");
      call.op = Op::set;
      call.params = Value::array({value});
      call.stream = StreamMode::none;
      return;
    }
  }
  if (!watches && !strip_prefix(name, kGetter)) return;
  call.op = Op::get;
  call.params = {};
  call.stream = watches ? StreamMode::server : StreamMode::none;
}

std::optional<Call> attribute_access(const Call& call, const Options& options) {
  if (call.op != Op::call || call.path.back().find("_attribute_") == std::string::npos) return std::nullopt;
  Call access{.path = call.path, .params = call.params};
  read_attribute_call(access, options.has(kRuntimeStreams));
  return access.op == Op::call ? std::nullopt : std::optional(std::move(access));
}

WireCall write_call(const Call& call, bool runtime_streams) {
  if (call.op == Op::call) return {join_path(call.path), call.params};
  if (call.op == Op::construct || call.path.empty()) refuse_op("xidl", call);
  Path path = call.path;
  const auto named = [&](std::string_view prefix) {
    path.back().insert(0, prefix);
    return join_path(path);
  };
  if (call.op == Op::set) {
    const Value value = call.params.at(0);
    return {named(kSetter),
            Value::object({{Value::string(call.path.back()), value.defined() ? value : Value::null()}})};
  }
  if (!gives_stream(call.stream.value_or(StreamMode::none))) return {named(kGetter), Value::literal("{}")};
  return runtime_streams ? WireCall{named(kSetter), Value::null()}
                         : WireCall{named(kWatcher), Value::literal("{}")};
}

}  // namespace rpcgate::dialect::xidl
