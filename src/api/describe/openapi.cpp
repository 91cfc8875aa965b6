#include <algorithm>

#include "api/describe/components.hpp"
#include "api/describe/describe.hpp"
#include "api/describe/document.hpp"
#include "codec/json.hpp"
#include "dialect/http_binding.hpp"
#include "transport/url.hpp"

namespace rpcgate::api {
namespace description {
namespace {

constexpr std::string_view kFaultSchema = R"({
  "type": "object", "required": ["error"],
  "properties": {"id": {}, "error": {
    "type": "object", "required": ["code", "message"],
    "properties": {
      "code": {"type": "integer"}, "message": {"type": "string"}, "level": {"type": "string"},
      "codename": {"type": "string"}, "errorcode": {"type": "string"}, "data": {},
      "validations": {"description": "The problems with each field of the params."}}}}})";

constexpr std::string_view kRequestIdSchema =
    R"({"type": ["string", "number", "null"], "description": "Comes back in the answer. With null, the call runs in the background."})";

constexpr std::string_view kWildcardParameters = R"([{
  "name": "method", "in": "path", "required": true, "schema": {"type": "string"},
  "description": "The rest of the method's name."}])";

constexpr std::string_view kEventStream = R"({"schema": {"type": "string",
  "description": "A data event per item, then an event named end or error."}})";

Value content_of(std::string_view media_type, const Value& schema) {
  return object({{media_type, object({{"schema", schema}})}});
}

class OpenApi {
 public:
  explicit OpenApi(const Server& server)
      : server_(server), fault_(components_.add("Fault", parse(std::string(kFaultSchema)))) {}

  Value describe(const Listing& methods) {
    for (const auto& [path, dialect] : server_.endpoints) {
      if (!dialect->http->names_method_in_url()) {
        add_endpoint(path.empty() ? "/" : path, *dialect);
        continue;
      }
      for (const Method* method : methods) {
        if (is_callable(*method)) add_method(path, *method);
      }
    }
    const bool has_auth = server_.token != Server::Token::none;
    return object(
        {{"openapi", "3.1.0"_json},
         {"info",
          info("Each method is a POST with its params by name. Each dialect's path also takes a WebSocket.")},
         {"servers",
          Value::array({object({{"url", Value::string(server_.origin.empty() ? "/" : server_.origin)}})})},
         {"security", Value::literal(has_auth ? R"([{"bearer":[]}])" : "[]")},
         {"paths", Value::object(paths_)},
         {"components", object({{"schemas", components_.to_value()},
                                {"securitySchemes", has_auth ? security_schemes() : Value()}})}});
  }

 private:
  void add_post(const std::string& path, const Value& operation) {
    paths_.push_back({Value::string(path), object({{"post", operation}})});
  }

  void add_endpoint(const std::string& path, const dialect::Dialect& dialect) {
    const Value content = dialect.http->media_type(codec::kJson).starts_with("text/plain")
                              ? content_of("text/plain", object({{"type", "string"_json}}))
                              : content_of("application/json", object({}));
    const Value answer =
        object({{"description", Value::string("The answer, or a fault.")}, {"content", content}});
    add_post(path,
             object({{"operationId", Value::string(operation_ids_.claim(dialect.name))},
                     {"summary", Value::string(concat("Any method, in the dialect ", dialect.name))},
                     {"tags", Value::array({"dialects"_json})},
                     {"requestBody", object({{"required", Value::boolean(true)}, {"content", content}})},
                     {"responses", object({{"200", answer}, {"204", no_answer()}})}}));
  }

  void add_method(const std::string& base, const Method& method) {
    const Pattern& match = method.match;
    const Value params = params_schema(method);
    const bool needs_params = std::ranges::any_of(components_.properties_of(params), &Property::required);
    const Value request =
        object({{"type", "object"_json},
                {"required", needs_params ? Value::array({"params"_json}) : Value()},
                {"properties", object({{"params", params}, {"id", parse(std::string(kRequestIdSchema))}})}});
    add_post(
        concat(base, '/', transport::percent_encode_segment(match.text), match.is_prefix ? "{method}" : ""),
        object({{"operationId",
                 Value::string(operation_ids_.claim(match.text + (match.is_prefix ? "any" : "")))},
                {"summary", Value::string(match.spelling())},
                {"description", optional_text(notes_on(method))},
                {"x-stream", stream_mode(method)},
                {"parameters", match.is_prefix ? parse(std::string(kWildcardParameters)) : Value()},
                {"requestBody", object({{"required", Value::boolean(needs_params)},
                                        {"content", content_of("application/json", request)}})},
                {"responses", responses(method)}}));
  }

  Value params_schema(const Method& method) {
    if (method.schema) return components_.embed(method);
    if (!method.signature.params) return object({{"type", "object"_json}});
    std::vector<Member> properties;
    for (const std::string& name : *method.signature.params) {
      // The gateway drops these from what xRPC callers send.
      if (!name.starts_with('_')) properties.push_back({Value::string(name), object({})});
    }
    return object({{"type", "object"_json}, {"properties", Value::object(std::move(properties))}});
  }

  Value responses(const Method& method) const {
    const Value answer =
        object({{"type", "object"_json},
                {"properties", object({{"id", object({})}, {"result", result_schema(method)}})}});
    Value content = content_of("application/json", answer);
    if (method.signature.gives_stream()) {
      content = with_member(content, "text/event-stream"_json, parse(std::string(kEventStream)));
    }
    return object({{"200", object({{"description", Value::string("The result.")}, {"content", content}})},
                   {"204", no_answer()},
                   {"4XX", fault_response("The call was refused, or the method failed.")},
                   {"5XX", fault_response("The service is down, too slow or unreadable.")}});
  }

  Value fault_response(std::string_view when) const {
    return object(
        {{"description", Value::string(when)}, {"content", content_of("application/json", fault_)}});
  }

  static Value no_answer() {
    return object({{"description", Value::string("The call asked for no answer.")}});
  }

  Value security_schemes() const {
    return object(
        {{"bearer", object({{"type", "http"_json},
                            {"scheme", "bearer"_json},
                            {"bearerFormat", server_.token == Server::Token::jwt ? "JWT"_json : Value()}})}});
  }

  const Server& server_;
  Components components_{Draft::y2020};
  Value fault_;
  UniqueNames operation_ids_;
  std::vector<Member> paths_;
};

}  // namespace
}  // namespace description

std::string describe_openapi(const Listing& methods, const Server& server) {
  return description::indented(description::OpenApi(server).describe(methods));
}

}  // namespace rpcgate::api
