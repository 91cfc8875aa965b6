#include <algorithm>

#include "gateway/describe/components.hpp"
#include "gateway/describe/describe.hpp"
#include "gateway/describe/document.hpp"

namespace rpcgate::gateway {
namespace description {
namespace {

/// In the order of the route's `params`, or else the schema's with the required ones first.
std::vector<Property> params_of(const config::Route& route, Components& components) {
  std::vector<Property> described = components.properties_of(components.embed(route));
  if (!route.signature.params) {
    std::ranges::stable_partition(described, &Property::required);
    return described;
  }
  std::vector<Property> params;
  for (const std::string& name : *route.signature.params) {
    const auto found = std::ranges::find(described, name, &Property::name);
    params.push_back(found != described.end() ? *found : Property{name});
  }
  // The gateway fills these in. Before another param, one still takes up a position.
  while (!params.empty() && (params.back().name == "_ctx" || params.back().name == "_req")) params.pop_back();
  return params;
}

Value describe_method(const config::Route& route, Components& components) {
  std::vector<Value> params;
  for (const Property& param : params_of(route, components)) {
    params.push_back(object({{"name", Value::string(param.name)},
                             {"description", param.schema["description"]},
                             {"required", Value::boolean(param.required)},
                             {"schema", param.schema.defined() ? param.schema : object({})}}));
  }
  std::string notes = notes_on(route);
  const bool is_declared = route.signature.params || route.schema;
  if (!is_declared)
    notes += concat(notes.empty() ? "" : "\n\n", "Its params are not declared, and pass as sent.");
  return object({{"name", Value::string(route.match.spelling())},
                 {"description", optional_text(notes)},
                 {"paramStructure", route.schema && !route.signature.params ? "by-name"_json : "either"_json},
                 {"params", Value::array(std::move(params))},
                 {"result", object({{"name", "result"_json}, {"schema", result_schema(route)}})},
                 {"x-stream", stream_mode(route)}});
}

Value openrpc_servers(const config::Listener& listener, std::string_view origin) {
  std::vector<Value> servers;
  for (const auto& [path, dialect] : listener.endpoints) {
    if (dialect->name != "jsonrpc") continue;
    servers.push_back(object(
        {{"name", "JSON-RPC"_json}, {"url", Value::string(concat(origin, path.empty() ? "/" : path))}}));
  }
  return Value::array(std::move(servers));
}

Value openrpc_document(const config::Config& config, const config::Listener& listener,
                       std::string_view origin) {
  Components components(Draft::seven);
  std::vector<Value> methods;
  // OpenRPC has no wildcards, and a generated client must not offer `book.*` as a method.
  std::vector<Value> patterns;
  for (const config::Route& route : config.routes) {
    if (is_callable(route))
      (route.match.is_prefix ? patterns : methods).push_back(describe_method(route, components));
  }
  std::string summary = "JSON-RPC 2.0, by POST or over a WebSocket.";
  if (listener.auth) summary += " Calls need the header `Authorization: Bearer TOKEN`.";
  if (!patterns.empty()) summary += " Any name that fits one in `x-method-patterns` can be called too.";
  return object({{"openrpc", "1.3.2"_json},
                 {"info", info(summary)},
                 {"servers", openrpc_servers(listener, origin)},
                 {"methods", Value::array(std::move(methods))},
                 {"x-method-patterns", patterns.empty() ? Value() : Value::array(patterns)},
                 {"components", object({{"schemas", components.to_value()}})}});
}

}  // namespace
}  // namespace description

std::string describe_openrpc(const config::Config& config, const config::Listener& listener,
                             std::string_view origin) {
  return description::indented(description::openrpc_document(config, listener, origin));
}

}  // namespace rpcgate::gateway
