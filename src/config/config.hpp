#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "api/catalogue.hpp"
#include "api/server.hpp"
#include "codec/codec.hpp"
#include "core/limits.hpp"
#include "core/signature.hpp"
#include "dialect/dialect.hpp"
#include "telemetry/log_settings.hpp"
#include "transport/child/child.hpp"
#include "transport/network.hpp"
#include "transport/url.hpp"

/// The config file as plain, validated data: paths are absolute, defaults are filled in, names resolve.
namespace rpcgate::config {

using api::ParamsSchema;
using api::Pattern;
using api::RateLimit;

/// How frames are spoken on a connection, by a listener or an upstream.
struct Wire {
  const dialect::Dialect* dialect = nullptr;
  /// Null for the dialect's default.
  const codec::Codec* codec = nullptr;
  transport::FramingKind framing = transport::FramingKind::lines;
  dialect::Options options;
  /// An upstream's `context: true`.
  bool trusts_context = false;

  bool operator==(const Wire&) const = default;
};

struct Jwt {
  /// Never empty. Either all are HMAC algorithms, or none is.
  std::vector<std::string> algorithms;
  /// The shared secret, or the text of the key file. Empty with `jwks_url`.
  std::string key;
  std::optional<std::string> issuer;
  std::optional<std::string> audience;
  std::chrono::milliseconds leeway{};
  std::optional<transport::Url> jwks_url;

  bool has_secret() const { return algorithms.front().starts_with("HS"); }
  bool operator==(const Jwt&) const = default;
};

/// A caller needs one of the tokens, or a valid JWT.
struct Auth {
  std::vector<std::string> bearer;
  std::optional<Jwt> jwt;
  /// The name of a cookie in which the token may also come.
  std::optional<std::string> cookie;

  bool operator==(const Auth&) const = default;
};

struct Listener {
  /// Exactly one of these two.
  std::optional<transport::Url> url;
  std::optional<transport::Command> command;
  /// Has no dialect on an HTTP listener, where `endpoints` gives one per path. The codec then holds for the
  /// dialects that take it.
  Wire wire;

  api::Endpoints endpoints;
  std::vector<std::string> origins;  ///< Lower case, as browsers send them; or "*".
  std::vector<std::string> hosts;    ///< Lower case, without ports.
  /// Whether listed origins may send cookies.
  bool credentials = false;
  /// Whose X-Forwarded-For and X-Forwarded-Proto count.
  std::vector<transport::Network> trusted_proxies;
  std::optional<Auth> auth;
  /// Who may read /metrics and the console's state.
  api::Access admin;
  /// `errors: mask`.
  bool masks_errors = false;
  transport::TlsOptions tls;
  std::optional<std::string> static_folder;
  /// The file in that folder for page loads that match no other.
  std::optional<std::string> fallback;
  /// Whether /console is served.
  bool console = false;

  /// What API descriptions tell of it.
  api::Server described(std::string origin) const;
  bool operator==(const Listener&) const = default;
};

/// What becomes of a caller whose own child or connection is lost.
enum class OnLoss { automatic, close, reconnect };

struct Upstream {
  std::string name;
  Wire wire;
  /// Exactly one of these two.
  std::vector<transport::Url> urls;
  std::optional<transport::Command> command;

  /// Children in all, shared out among the loops. Never fewer than `threads`.
  std::size_t instances = 1;
  /// `session: per-client`.
  bool per_client = false;
  OnLoss on_loss = OnLoss::automatic;
  /// A caller's own child or connection starts when the caller connects.
  bool eager = false;
  transport::Headers headers;
  /// In lower case.
  std::vector<std::string> forward_headers;
  /// A caller's batch goes on as one batch.
  bool batch = false;
  /// To each HTTP server, from all threads together.
  std::size_t max_connections = 1024;
  transport::TlsOptions tls;
  bool context = false;
  std::vector<Pattern> may_call;
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  /// A method with no params, which tells whether an instance answers.
  std::optional<std::string> probe;
  /// The resident size past which a child is replaced.
  std::optional<std::size_t> max_memory;
  /// The dialect's own style, unless `params` narrows it.
  ParamStyle param_style = ParamStyle::either;

  bool operator==(const Upstream&) const = default;
};

/// A method of the catalogue, and where its calls go.
struct Route : api::Method {
  std::size_t upstream = 0;             ///< An index into Config::upstreams.
  std::optional<std::string> rewrite;   ///< Holds at most one `*`, and only if `match` is a prefix.
  std::chrono::milliseconds timeout{};  ///< The upstream's, unless the route has its own.
  bool idempotent = false;
  /// The member of the result that moves into the listener's auth cookie.
  std::optional<std::string> cookie_from;

  /// The name by which the upstream knows a method that the route matches.
  std::string upstream_name(std::string_view method) const;
  /// A name that the route matches and turns into this name of the upstream's, if there is one.
  std::optional<std::string> caller_name(std::string_view name) const;
  /// A pattern that matches every name which the route can send to its upstream.
  Pattern upstream_pattern() const;
};

struct Config {
  std::vector<Listener> listeners;
  std::vector<Upstream> upstreams;
  std::vector<Route> routes;
  Limits limits;
  std::size_t threads = 1;
  bool debug = false;
  telemetry::LogSettings log;
  /// Settings that can do nothing, each as `FILE:LINE:COLUMN: place: cause; remedy`.
  std::vector<std::string> warnings;
};

/// Has one method for each route, at that route's index.
api::Catalogue catalogue_of(const Config& config);

}  // namespace rpcgate::config
