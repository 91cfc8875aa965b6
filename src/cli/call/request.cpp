#include "cli/call/request.hpp"

#include <algorithm>
#include <iostream>

#include "cli/call/terminal.hpp"
#include "config/environment.hpp"
#include "config/wire.hpp"
#include "core/ascii.hpp"
#include "core/promise.hpp"
#include "core/rewrite.hpp"
#include "dialect/http_binding.hpp"

namespace rpcgate::cli {
namespace {

/// Prints the arguments of each invocation on stderr, which leaves stdout to the result.
class PrintingCallback final : public Target {
  Shape shape() const override { return Shape::function; }
  void start(Call call, const Rc<Promise>& result) override {
    std::cerr << concat("callback ", printable(call.params), '\n');
    result->resolve({});
  }
};

std::string expanded(std::string_view flag, const std::string& text) {
  try {
    return config::expand_variables(text, &config::process_environment);
  } catch (const std::invalid_argument& error) {
    throw UsageError(concat(flag, ": ", error.what()));
  }
}

std::string guess_dialect(const std::string& url) {
  std::string_view path = std::string_view(url).substr(0, url.find('?'));
  if (path.ends_with('/')) path.remove_suffix(1);
  for (const dialect::Dialect& each : dialect::all_dialects()) {
    const std::string_view own = each.http->default_path();
    const bool fits = !own.empty() && path.ends_with(own);
    if (fits && !path.ends_with(concat('/', own))) return std::string(each.name);
  }
  throw UsageError(
      concat("the URL's path does not tell the dialect, as /rpc or /jsonrpc would; add --dialect, one of: ",
             dialect_names()));
}

void add_token(const std::string& token, config::Upstream& upstream) {
  if (upstream.urls.empty() || !config::takes_headers(upstream.urls[0])) {
    throw UsageError("--token: applies only to http, https, ws and wss URLs");
  }
  if (token.empty() ||
      std::ranges::any_of(token, [](unsigned char each) { return each <= ' ' || each == 0x7F; })) {
    throw UsageError("--token: a token is not empty, and holds no spaces or line breaks");
  }
  for (const auto& header : upstream.headers) {
    if (equals_ignoring_case(header.first, "authorization")) {
      throw UsageError("--token: --header already gives Authorization; remove one of them");
    }
  }
  upstream.headers.emplace_back("Authorization", "Bearer " + token);
}

std::vector<Value> parse_arguments(const std::vector<std::string>& words, const Limits& limits) {
  std::vector<Value> arguments;
  for (const std::string& word : words) {
    try {
      arguments.push_back(parse_json(word, concat("argument ", arguments.size() + 1), limits));
    } catch (const Refusal& refusal) {
      if (word.starts_with('-'))
        throw UsageError(concat("unknown option ", excerpt(word.substr(0, word.find('=')))));
      throw UsageError(
          concat(refusal.fault->message, R"(; each argument is JSON, so a string is written '"text"')"));
    }
  }
  return arguments;
}

void place_stream(std::vector<Value>& arguments, const Signature& signature, const Value& stream) {
  std::size_t index = arguments.size();
  const ParamRef place = signature.stream_param.value_or(index);
  if (const auto* given = std::get_if<std::size_t>(&place)) {
    index = *given;
  } else if (signature.params) {
    index = static_cast<std::size_t>(std::ranges::find(*signature.params, std::get<std::string>(place)) -
                                     signature.params->begin());
  } else {
    if (arguments.empty()) arguments.push_back(Value::object({}));
    if (arguments.size() != 1 || !arguments[0].is(Kind::object)) {
      throw UsageError("--stream-param: a name needs --params, or one object as the only argument");
    }
    arguments[0] = with_member(arguments[0], Value::string(std::get<std::string>(place)), stream);
    return;
  }
  if (index > arguments.size()) throw UsageError("--stream-param: too few arguments come before the stream");
  arguments.insert(arguments.begin() + static_cast<std::ptrdiff_t>(index), stream);
}

}  // namespace

config::Config make_call_config(Settings settings, const CallOptions& options) {
  const std::string url = expanded("URL", settings.value_of("URL"));
  if (url == "stdio:") {
    if (options.command.empty()) throw UsageError("stdio: calls a child; put its command after --");
    settings.unset("URL");
  } else if (!options.command.empty()) {
    throw UsageError("a command after -- goes with the URL stdio:");
  } else if (url.find("://") == std::string::npos) {
    throw UsageError("URL: it has no scheme; write it as in http://127.0.0.1:8080/rpc");
  }
  if (settings.value_of("--dialect").empty())
    settings.set_default(call_flags(), "--dialect", guess_dialect(url));
  const dialect::Dialect* dialect = dialect::find_dialect(settings.value_of("--dialect"));
  if (dialect != nullptr && dialect->find_option("features") != nullptr)
    settings.set_default(call_flags(), "--features", "streams");

  config::Config config = settings.to_config(options.command);
  if (options.token) add_token(expanded("--token", *options.token), config.upstreams[0]);
  config.routes[0].ops = {Op::call, Op::get, Op::set, Op::construct};
  // Plain HTTP carries no stream: a server collects one, and the result is an array.
  const bool is_http = std::ranges::any_of(config.upstreams[0].urls, &transport::Url::is_http);
  StreamMode& stream = config.routes[0].signature.stream;
  if (is_http && stream == StreamMode::server) stream = StreamMode::none;
  config.upstreams[0].name = "endpoint";
  config.debug = options.verbose;
  return config;
}

Call make_call(const CallOptions& options, const config::Config& config, Runtime& runtime) {
  const Signature& signature = config.routes[0].signature;
  const std::optional<Op> op = op_named(options.op);
  if (!op) throw UsageError("--op: expected call, get, set or new");
  std::vector<Value> arguments = parse_arguments(options.arguments, runtime.limits);
  const bool needs_names =
      op == Op::call && config.upstreams[0].param_style == ParamStyle::named && !signature.params;
  if (needs_names && !arguments.empty() && (arguments.size() > 1 || !arguments[0].is(Kind::object))) {
    throw UsageError(
        R"(this endpoint takes params by name: give one object, as in '{"a": 1}', or name the arguments with --params)");
  }
  if (options.with_callback) arguments.emplace_back(Rc<Target>(make_rc<PrintingCallback>()));
  if (signature.takes_stream()) place_stream(arguments, signature, Value(stream_from_stdin(runtime)));
  if (op == Op::get && !arguments.empty()) throw UsageError("--op get takes no argument");
  if (op == Op::set && arguments.size() != 1) throw UsageError("--op set takes one argument, the new value");
  return {.op = *op,
          .path = split_path(options.method),
          .params = arguments.empty() ? Value() : Value::array(std::move(arguments))};
}

}  // namespace rpcgate::cli
