#include "cli/commands.hpp"

#include <iostream>

#include "core/text.hpp"

namespace rpcgate::cli {

std::string dialect_names() {
  std::string names;
  for (const dialect::Dialect& each : dialect::all_dialects())
    names += concat(names.empty() ? "" : ", ", each.name);
  return names;
}

transport::Url callable_url(transport::Url listened) {
  if (listened.host == "0.0.0.0") listened.host = "127.0.0.1";
  if (listened.host == "::") listened.host = "::1";
  return listened;
}

void finish_output() {
  if (!std::cout.flush()) throw std::runtime_error("cannot write to stdout");
}

}  // namespace rpcgate::cli
