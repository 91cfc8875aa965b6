#include "core/fault.hpp"

namespace rpcgate {

std::size_t Fault::weight() const {
  return name.size() + message.size() + stack.size() + fields.weight() + (thrown ? thrown->weight() : 0);
}

std::string_view name_of(Code code) {
  switch (code) {
    case Code::parse_error: return "ParseError";
    case Code::invalid_request: return "InvalidRequest";
    case Code::method_not_found: return "MethodNotFound";
    case Code::invalid_params: return "InvalidParams";
    case Code::internal_error: return "InternalError";
    case Code::upstream_unavailable: return "UpstreamUnavailable";
    case Code::upstream_timeout: return "UpstreamTimeout";
    case Code::overloaded: return "Overloaded";
    case Code::too_large: return "TooLarge";
    case Code::untranslatable: return "Untranslatable";
    case Code::bad_upstream_reply: return "BadUpstreamReply";
    case Code::unauthorized: return "Unauthorized";
    case Code::forbidden: return "Forbidden";
    case Code::cancelled: return "RequestCancelled";
    case Code::foreign: break;
  }
  return "Error";
}

Fault own_fault(Code code, std::string message) {
  return {.code = code,
          .name = std::string(name_of(code)),
          .message = std::move(message),
          .fields = Value::object({{"code"_json, Value::integer(static_cast<int>(code))}})};
}

Fault type_error(std::string message) { return {.name = "TypeError", .message = std::move(message)}; }

}  // namespace rpcgate
