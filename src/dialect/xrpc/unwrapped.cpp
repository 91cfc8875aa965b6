#include "dialect/xrpc/unwrapped.hpp"

#include <algorithm>

#include "codec/json.hpp"

namespace rpcgate::dialect::xrpc {
namespace {

bool is_request_object(const Value& value) {
  if (!value.is(Kind::object)) return false;
  const auto [version, params] = value.pick("jsonrpc", "params");
  return version.defined() || params.defined() ||
         std::ranges::all_of(value.members(), [](const Member& member) {
           return member.name.equals("id") || member.name.equals("method");
         });
}

bool is_request_batch(const Value& value) {
  // A batch may have some bad entries, but a list of params has no request near its start.
  constexpr std::size_t kEntriesToTry = 16;
  if (!value.is(Kind::array)) return false;
  for (std::size_t i = 0; i < kEntriesToTry; ++i) {
    if (is_request_object(value.at(i))) return true;
  }
  return false;
}

}  // namespace

FaultRef check_params_wrapper(const Value& body) {
  if (is_request_object(body) || is_request_batch(body)) return {};
  const std::string text = excerpt(codec::to_json(body));
  const bool is_container = body.is(Kind::object) || body.is(Kind::array);
  return make_fault(Code::invalid_request, R"(the params must be inside a "params" member: send {"params":)",
                    is_container ? text : concat(R"({"NAME":)", text, '}'), '}');
}

}  // namespace rpcgate::dialect::xrpc
