#include "dialect/dialect.hpp"

#include <algorithm>
#include <array>

#include "core/ascii.hpp"
#include "dialect/capnweb/dialect.hpp"
#include "dialect/jsonrpc/dialect.hpp"
#include "dialect/kkrpc/dialect.hpp"
#include "dialect/kkrpc0/dialect.hpp"
#include "dialect/xidl/dialect.hpp"
#include "dialect/xrpc/dialect.hpp"

namespace rpcgate::dialect {
namespace {

// Messages list the dialects in this order.
constexpr std::array kDialects{
    std::cref(xrpc::kDialect),    std::cref(jsonrpc::kDialect), std::cref(kkrpc::kDialect),
    std::cref(capnweb::kDialect), std::cref(xidl::kDialect),    std::cref(kkrpc0::kDialect),
};

}  // namespace

const Option* Dialect::find_option(std::string_view key) const {
  const auto found = std::ranges::find(options, key, &Option::key);
  return found == options.end() ? nullptr : &*found;
}

std::span<const std::reference_wrapper<const Dialect>> all_dialects() { return kDialects; }

const Dialect* find_dialect(std::string_view name) {
  for (const Dialect& dialect : kDialects) {
    if (equals_ignoring_case(name, dialect.name)) return &dialect;
  }
  return nullptr;
}

}  // namespace rpcgate::dialect
