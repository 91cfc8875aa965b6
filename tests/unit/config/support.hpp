#pragma once

#include <doctest/doctest.h>

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "config/load.hpp"

namespace rpcgate::config::test {

using Variables = std::map<std::string, std::string>;

/// Two lines, for tests that need something to route to.
inline const std::string kUpstream = "upstreams:\n  w: {dialect: kkrpc, command: [cat]}\n";

using Strings = std::vector<std::string>;

inline std::string with_listener(const std::string& keys) { return "listeners:\n  - {" + keys + "}\n"; }
inline std::string with_upstream(const std::string& keys) { return "upstreams:\n  w: {" + keys + "}\n"; }
inline std::string with_route(const std::string& keys) {
  return kUpstream + "routes:\n  - {upstream: w, " + keys + "}\n";
}

inline Config load(std::string_view text, const Variables& variables = {}) {
  return load_text(text, "c.yaml", "/etc/gate", [&](const std::string& name) -> std::optional<std::string> {
    const auto found = variables.find(name);
    return found != variables.end() ? std::optional(found->second) : std::nullopt;
  });
}

inline std::string error_of(std::string_view text, const Variables& variables = {}) {
  try {
    load(text, variables);
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

struct Refusal {
  std::string text;
  std::string place;  ///< LINE:COLUMN, or LINE.
  std::string cause;  ///< A part of the message.
};

inline void check_refusals(std::initializer_list<Refusal> refusals) {
  for (const Refusal& refusal : refusals) {
    const std::string error = error_of(refusal.text);
    INFO(refusal.text, "\n-> ", error);
    CHECK(error.starts_with("c.yaml:" + refusal.place + ":"));
    CHECK(error.find(refusal.cause) != std::string::npos);
  }
}

}  // namespace rpcgate::config::test
