#include "dialect/dialect.hpp"

#include <array>

namespace rpcgate::dialect {
namespace {
constexpr std::array kDialects{
    Dialect{.name = "xrpc", .default_path = "/rpc", .param_style = ParamStyle::named, .method_in_url = true, .reserves_underscore = true},
    Dialect{.name = "jsonrpc", .default_path = "/jsonrpc", .param_style = ParamStyle::either},
    Dialect{.name = "kkrpc", .default_path = "/kkrpc"},
};
}

std::span<const Dialect> all_dialects() { return kDialects; }

const Dialect* find_dialect(std::string_view name) {
  for (const Dialect& dialect : kDialects) {
    if (dialect.name == name) return &dialect;
  }
  return nullptr;
}

}  // namespace rpcgate::dialect
