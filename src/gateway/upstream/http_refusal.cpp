#include "gateway/upstream/http_refusal.hpp"

#include "json/walk.hpp"
#include "transport/http/content_coding.hpp"
#include "transport/http/refusal.hpp"

namespace rpcgate::gateway {
namespace {

/// Whether the body is an object whose error is a mere string, and that names no call.
bool is_bare_error(std::string_view body) {
  if (!body.starts_with('{')) return false;
  bool has_error_text = false;
  json::Walker members(body);
  for (std::string_view name; !(name = members.next()).empty();) {
    const std::string_view value = members.next();
    if (name == R"("id")" && value != "null") return false;
    if (name == R"("error")") has_error_text = value.starts_with('"');
  }
  return has_error_text;
}

}  // namespace

HttpRefusal::HttpRefusal(const transport::HttpReply& reply) : status_(reply.status) {
  const std::string_view coding = reply.header("content-encoding");
  if (status_ >= 300) text_ = reply.error.empty() ? transport::readable_excerpt(reply.body) : reply.error;
  if (text_.empty() && transport::content_coding_of(coding) == transport::ContentCoding::unsupported)
    text_ = concat("its Content-Encoding, ", transport::readable_excerpt(coding), ", is not supported");
  is_from_limiter_ = status_ == 429 && is_bare_error(json::trim(reply.body));
  if (status_ == 429 || status_ == 503)
    retry_after_ = transport::parse_retry_after(reply.header("retry-after"), std::time(nullptr));
}

Fault HttpRefusal::fault(Code code, std::string_view upstream, const FaultRef& unreadable) const {
  std::string cause = "the body holds no answer to the call";
  if (!text_.empty()) {
    cause += concat(": ", text_);
  } else if (unreadable) {
    cause = unreadable->message;
  }
  Fault fault = make_fault(code, upstream, " answered HTTP ", status_, ", and ", cause);
  fault.retry_after = retry_after_;
  fault.instance = upstream;
  return fault;
}

}  // namespace rpcgate::gateway
