#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/limits.hpp"
#include "core/log.hpp"
#include "core/signature.hpp"
#include "dialect/dialect.hpp"
#include "transport/child.hpp"
#include "transport/url.hpp"

/// The config file as plain, validated data: paths are absolute, defaults are filled in, names resolve.
namespace rpcgate::config {

/// An exact method name, a prefix ending in `*`, or `*`.
struct Pattern {
  std::string text;  ///< Without the `*`.
  bool is_prefix = false;

  bool matches(std::string_view method) const {
    return is_prefix ? method.starts_with(text) : method == text;
  }
  bool operator==(const Pattern&) const = default;
};

/// How frames are spoken on a connection, by a listener or an upstream.
struct Wire {
  const dialect::Dialect* dialect = nullptr;

  bool operator==(const Wire&) const = default;
};

struct Listener {
  /// Exactly one of these two.
  std::optional<transport::Url> url;
  std::optional<transport::Command> command;
  /// Has no dialect on an HTTP listener, where `endpoints` gives one per path.
  Wire wire;

  std::map<std::string, const dialect::Dialect*, std::less<>> endpoints;  ///< Paths have no trailing slash.
  std::vector<std::string> origins;  ///< Lower case, as browsers send them; or "*".
  std::vector<std::string> hosts;    ///< Lower case, without ports.

  bool operator==(const Listener&) const = default;
};

struct Upstream {
  std::string name;
  Wire wire;
  /// Exactly one of these two.
  std::vector<transport::Url> urls;
  std::optional<transport::Command> command;

  std::size_t instances = 1;
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  /// The dialect's own style, unless `params` narrows it.
  ParamStyle param_style = ParamStyle::either;

  bool operator==(const Upstream&) const = default;
};

struct Route {
  Pattern match;
  std::size_t upstream = 0;            ///< An index into Config::upstreams.
  std::optional<std::string> rewrite;  ///< Holds at most one `*`, and only if `match` is a prefix.
  Signature signature;
  std::vector<Op> ops{Op::call, Op::get};
  std::chrono::milliseconds timeout{};  ///< The upstream's, unless the route has its own.
};

struct Logging {
  LogLevel level = LogLevel::info;
};

struct Config {
  std::vector<Listener> listeners;
  std::vector<Upstream> upstreams;
  std::vector<Route> routes;
  Limits limits;
  bool debug = false;
  Logging log;
};

}  // namespace rpcgate::config
