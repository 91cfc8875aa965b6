#include <algorithm>

#include "api/describe/components.hpp"
#include "api/describe/describe.hpp"
#include "api/describe/document.hpp"

namespace rpcgate::api {
namespace description {
namespace {

/// In the order of the route's `params`, or else the schema's with the required ones first.
std::vector<Property> params_of(const Method& method, Components& components) {
  std::vector<Property> described = components.properties_of(components.embed(method));
  if (!method.signature.params) {
    std::ranges::stable_partition(described, &Property::required);
    return described;
  }
  std::vector<Property> params;
  for (const std::string& name : *method.signature.params) {
    const auto found = std::ranges::find(described, name, &Property::name);
    params.push_back(found != described.end() ? *found : Property{name});
  }
  // The gateway fills these in. Before another param, one still takes up a position.
  while (!params.empty() && (params.back().name == "_ctx" || params.back().name == "_req")) params.pop_back();
  return params;
}

Value describe_method(const Method& method, Components& components) {
  std::vector<Value> params;
  for (const Property& param : params_of(method, components)) {
    params.push_back(object({{"name", Value::string(param.name)},
                             {"description", param.schema["description"]},
                             {"required", Value::boolean(param.required)},
                             {"schema", param.schema.defined() ? param.schema : object({})}}));
  }
  std::string notes = notes_on(method);
  const bool is_declared = method.signature.params || method.schema;
  if (!is_declared)
    notes += concat(notes.empty() ? "" : "\n\n", "Its params are not declared, and pass as sent.");
  return object(
      {{"name", Value::string(method.match.spelling())},
       {"description", optional_text(notes)},
       {"paramStructure", method.schema && !method.signature.params ? "by-name"_json : "either"_json},
       {"params", Value::array(std::move(params))},
       {"result", object({{"name", "result"_json}, {"schema", result_schema(method)}})},
       {"x-stream", stream_mode(method)}});
}

Value openrpc_servers(const Server& server) {
  std::vector<Value> servers;
  for (const auto& [path, dialect] : server.endpoints) {
    if (dialect->name != "jsonrpc") continue;
    servers.push_back(object({{"name", "JSON-RPC"_json},
                              {"url", Value::string(concat(server.origin, path.empty() ? "/" : path))}}));
  }
  return Value::array(std::move(servers));
}

Value openrpc_document(const Listing& methods, const Server& server) {
  Components components(Draft::seven);
  std::vector<Value> exact;
  // OpenRPC has no wildcards, and a generated client must not offer `book.*` as a method.
  std::vector<Value> patterns;
  for (const Method* method : methods) {
    if (is_callable(*method))
      (method->match.is_prefix ? patterns : exact).push_back(describe_method(*method, components));
  }
  std::string summary = "JSON-RPC 2.0, by POST or over a WebSocket.";
  if (server.token != Server::Token::none) summary += " Calls need the header `Authorization: Bearer TOKEN`.";
  if (!patterns.empty()) summary += " Any name that fits one in `x-method-patterns` can be called too.";
  return object({{"openrpc", "1.3.2"_json},
                 {"info", info(summary)},
                 {"servers", openrpc_servers(server)},
                 {"methods", Value::array(std::move(exact))},
                 {"x-method-patterns", patterns.empty() ? Value() : Value::array(patterns)},
                 {"components", object({{"schemas", components.to_value()}})}});
}

}  // namespace
}  // namespace description

std::string describe_openrpc(const Listing& methods, const Server& server) {
  return description::indented(description::openrpc_document(methods, server));
}

}  // namespace rpcgate::api
