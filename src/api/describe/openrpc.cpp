#include <algorithm>

#include "api/describe/components.hpp"
#include "api/describe/describe.hpp"
#include "api/describe/document.hpp"
#include "api/describe/schema_value.hpp"
#include "core/reserved_params.hpp"
#include "core/text.hpp"

namespace rpcgate::api {
namespace description {
namespace {

struct DescribedMethod {
  const Method* method = nullptr;
  std::vector<Property> params;
};

/// Returns the params in the order of the route's `params`. Without that list, they are in the schema's
/// order, with the required ones first.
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
  // The gateway fills in `_ctx` and `_req`. One that precedes another param stays, since it takes up a
  // position.
  while (!params.empty() && is_context_param(params.back().name)) params.pop_back();
  return params;
}

void write_param(json::Writer& out, const Property& param) {
  out.object([&] {
    out.key("name").string(param.name);
    if (const Value text = param.schema["description"]; text.defined())
      write_exact(out.key("description"), text);
    out.key("required").boolean(param.required);
    write_exact(out.key("schema"), param.schema.defined() ? param.schema : object({}));
  });
}

void write_openrpc_method(json::Writer& out, const DescribedMethod& described) {
  const Method& method = *described.method;
  std::string notes = notes_on(method);
  const bool is_declared = method.signature.params || method.schema;
  if (!is_declared)
    notes += concat(notes.empty() ? "" : "\n\n", "Its params are not declared, and pass as sent.");
  out.object([&] {
    out.key("name").string(method.match.spelling());
    write_optional(out, "description", notes);
    out.key("paramStructure").string(method.schema && !method.signature.params ? "by-name" : "either");
    out.key("params").array(described.params, [&](const Property& param) { write_param(out, param); });
    out.key("result").object([&] {
      out.key("name").string("result");
      write_exact(out.key("schema"), result_schema(method));
    });
    write_optional(out, "x-stream", stream_mode(method));
  });
}

void write_openrpc_servers(json::Writer& out, const Server& server) {
  out.key("servers").array(server.endpoints, [&](const Endpoints::value_type& endpoint) {
    if (endpoint.second->name != "jsonrpc") return;
    out.object([&] {
      out.key("name").string("JSON-RPC");
      out.key("url").string(concat(server.origin, endpoint.first.empty() ? "/" : endpoint.first));
    });
  });
}

std::string openrpc_document(const Listing& methods, const Server& server) {
  Components components(Draft::seven);
  std::vector<DescribedMethod> exact;
  // OpenRPC has no wildcards, and a generated client must not offer `book.*` as a method.
  std::vector<DescribedMethod> patterns;
  for (const Method* method : methods) {
    if (method->allows(Op::call))
      (method->match.is_prefix ? patterns : exact).push_back({method, params_of(*method, components)});
  }
  std::string summary = "JSON-RPC 2.0, by POST or over a WebSocket.";
  if (server.token != Server::Token::none) summary += " Calls need the header `Authorization: Bearer TOKEN`.";
  if (!patterns.empty()) summary += " Any name that fits one in `x-method-patterns` can be called too.";

  json::Writer out(json::Writer::Layout::indented);
  const auto write_method = [&](const DescribedMethod& each) { write_openrpc_method(out, each); };
  out.object([&] {
    out.key("openrpc").string("1.3.2");
    write_info(out, summary);
    write_openrpc_servers(out, server);
    out.key("methods").array(exact, write_method);
    if (!patterns.empty()) out.key("x-method-patterns").array(patterns, write_method);
    out.key("components").object([&] { components.write(out); });
  });
  return out.finish() + '\n';
}

}  // namespace
}  // namespace description

std::string describe_openrpc(const Listing& methods, const Server& server) {
  return description::openrpc_document(methods, server);
}

}  // namespace rpcgate::api
