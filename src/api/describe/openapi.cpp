#include <algorithm>
#include <array>

#include "api/describe/components.hpp"
#include "api/describe/describe.hpp"
#include "api/describe/document.hpp"
#include "api/describe/schema_value.hpp"
#include "codec/json.hpp"
#include "core/text.hpp"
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

constexpr std::string_view kEventStreamSchema =
    R"({"type": "string", "description": "A data event per item, then an event named end or error."})";

constexpr std::string_view kJsonMediaType = "application/json";

/// One of the forms that the body of a request or response may take.
struct MediaType {
  std::string_view name;
  Value schema;
};
using Content = std::vector<MediaType>;

class OpenApiWriter {
 public:
  explicit OpenApiWriter(const Server& server)
      : server_(server), fault_{{kJsonMediaType, components_.add("Fault", parse(kFaultSchema))}} {}

  std::string write(const Listing& methods) {
    const bool has_auth = server_.token != Server::Token::none;
    out_.object([&] {
      out_.key("openapi").string("3.1.0");
      write_info(
          out_, "Each method is a POST with its params by name. Each dialect's path also takes a WebSocket.");
      out_.key("servers").array(std::array{server_.origin}, [&](const std::string& origin) {
        out_.object([&] { out_.key("url").string(origin.empty() ? "/" : origin); });
      });
      write_exact(out_.key("security"), parse(has_auth ? R"([{"bearer":[]}])" : "[]"));
      // The paths must come first, since writing them collects the components.
      out_.key("paths").object([&] { write_paths(methods); });
      out_.key("components").object([&] {
        components_.write(out_);
        if (has_auth) out_.key("securitySchemes").object([&] { write_bearer_scheme(); });
      });
    });
    return out_.finish() + '\n';
  }

 private:
  void write_paths(const Listing& methods) {
    for (const auto& [path, dialect] : server_.endpoints) {
      if (!dialect->http->names_method_in_url()) {
        write_endpoint(path.empty() ? "/" : path, *dialect);
        continue;
      }
      for (const Method* method : methods) {
        if (method->allows(Op::call)) write_method(path, *method);
      }
    }
  }

  void write_post(std::string_view path, const auto& write_operation) {
    out_.key(path).object([&] { out_.key("post").object(write_operation); });
  }

  void write_endpoint(const std::string& path, const dialect::Dialect& dialect) {
    const bool is_text = dialect.http->media_type(codec::kJson).starts_with("text/plain");
    const Content content{is_text ? MediaType{"text/plain", object({{"type", "string"_json}})}
                                  : MediaType{kJsonMediaType, object({})}};
    write_post(path, [&] {
      out_.key("operationId").string(operation_ids_.claim(dialect.name));
      out_.key("summary").string(concat("Any method, in the dialect ", dialect.name));
      out_.key("tags").array(std::array{"dialects"}, [&](const char* tag) { out_.string(tag); });
      write_request_body(true, content);
      out_.key("responses").object([&] { write_successes("The answer, or a fault.", content); });
    });
  }

  void write_method(const std::string& base, const Method& method) {
    const Pattern& match = method.match;
    const Value params = params_schema(method);
    const bool needs_params = std::ranges::any_of(components_.properties_of(params), &Property::required);
    const Value request =
        object({{"type", "object"_json},
                {"required", needs_params ? Value::array({"params"_json}) : Value()},
                {"properties", object({{"params", params}, {"id", parse(kRequestIdSchema)}})}});
    const std::string path =
        concat(base, '/', transport::percent_encode_segment(match.text), match.is_prefix ? "{method}" : "");
    write_post(path, [&] {
      out_.key("operationId").string(operation_ids_.claim(match.text + (match.is_prefix ? "any" : "")));
      out_.key("summary").string(match.spelling());
      write_optional(out_, "description", notes_on(method));
      write_optional(out_, "x-stream", stream_mode(method));
      if (server_.token != Server::Token::none && method.access.kind == Access::Kind::everyone)
        write_exact(out_.key("security"), parse(R"([{}, {"bearer":[]}])"));
      if (match.is_prefix) write_exact(out_.key("parameters"), parse(kWildcardParameters));
      write_request_body(needs_params, {{kJsonMediaType, request}});
      out_.key("responses").object([&] {
        write_successes("The result.", result_content(method));
        write_response("4XX", "The call was refused, or the method failed.", fault_);
        write_response("5XX", "The service is down, too slow or unreadable.", fault_);
      });
    });
  }

  Value params_schema(const Method& method) {
    if (method.schema) return components_.embed(method);
    if (!method.signature.params) return object({{"type", "object"_json}});
    std::vector<Member> properties;
    for (const std::string& name : *method.signature.params) {
      // The gateway drops params that start with an underscore from what xRPC callers send.
      if (!name.starts_with('_')) properties.push_back({Value::string(name), object({})});
    }
    return object({{"type", "object"_json}, {"properties", Value::object(std::move(properties))}});
  }

  static Content result_content(const Method& method) {
    const Value answer =
        object({{"type", "object"_json},
                {"properties", object({{"id", object({})}, {"result", result_schema(method)}})}});
    Content content{{kJsonMediaType, answer}};
    if (method.signature.gives_stream()) content.push_back({"text/event-stream", parse(kEventStreamSchema)});
    return content;
  }

  void write_request_body(bool required, const Content& content) {
    out_.key("requestBody").object([&] {
      out_.key("required").boolean(required);
      write_content(content);
    });
  }

  void write_successes(std::string_view meaning, const Content& content) {
    write_response("200", meaning, content);
    write_response("204", "The call asked for no answer.", {});
  }

  void write_response(std::string_view status, std::string_view meaning, const Content& content) {
    out_.key(status).object([&] {
      out_.key("description").string(meaning);
      if (!content.empty()) write_content(content);
    });
  }

  void write_content(const Content& content) {
    out_.key("content").object([&] {
      for (const MediaType& type : content)
        out_.key(type.name).object([&] { write_exact(out_.key("schema"), type.schema); });
    });
  }

  void write_bearer_scheme() {
    out_.key("bearer").object([&] {
      out_.key("type").string("http");
      out_.key("scheme").string("bearer");
      if (server_.token == Server::Token::jwt) out_.key("bearerFormat").string("JWT");
    });
  }

  const Server& server_;
  json::Writer out_{json::Writer::Layout::indented};
  Components components_{Draft::y2020};
  Content fault_;
  UniqueNames operation_ids_;
};

}  // namespace
}  // namespace description

std::string describe_openapi(const Listing& methods, const Server& server) {
  return description::OpenApiWriter(server).write(methods);
}

}  // namespace rpcgate::api
