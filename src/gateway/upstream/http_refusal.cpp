#include "gateway/upstream/http_refusal.hpp"

#include <utility>

#include "dialect/jsonrpc/error.hpp"
#include "dialect/jsonrpc/spelling.hpp"
#include "transport/http/content_coding.hpp"
#include "transport/http/refusal.hpp"

namespace rpcgate::gateway {
namespace {

/// Whether an object with a `result` or an `error` is an RPC reply, and not some other JSON.
bool is_rpc_reply(const Value& body, unsigned status, bool has_bare_replies) {
  const auto [version, id, result, error] = body.pick("jsonrpc", "id", "result", "error");
  if (version.defined() || !id.nullish() || (id.defined() && result.defined())) return true;
  if (!error.is(Kind::object)) return false;
  if (has_bare_replies || id.defined()) return true;
  // Many REST services repeat the status as the code.
  const std::optional<std::int64_t> code = dialect::jsonrpc::integer_in_any_spelling(error["code"]);
  return code && std::cmp_not_equal(*code, status);
}

}  // namespace

HttpRefusal::HttpRefusal(const transport::HttpReply& reply) : status_(reply.status) {
  const std::string_view coding = reply.header("content-encoding");
  if (status_ >= 300) text_ = reply.error.empty() ? transport::readable_excerpt(reply.body) : reply.error;
  if (text_.empty() && transport::content_coding_of(coding) == transport::ContentCoding::unsupported)
    text_ = concat("its Content-Encoding, ", transport::readable_excerpt(coding), ", is not supported");
  if (status_ == 429 || status_ == 503)
    retry_after_ = transport::parse_retry_after(reply.header("retry-after"), std::time(nullptr));
}

bool HttpRefusal::claims(const Value& body, bool has_bare_replies) {
  if (!body.is(Kind::object)) return false;
  const auto [result, error] = body.pick("result", "error");
  if (!result.defined() && !error.defined()) return status_ == 429;
  if (!is_rpc_reply(body, status_, has_bare_replies)) return true;
  if (status_ != 429 || !(error.is(Kind::object) || error.is(Kind::string))) return false;
  // The error keeps its own number among its fields, and this code gives an HTTP caller the status.
  own_error_ = dialect::jsonrpc::read_error(error);
  own_error_->code = Code::overloaded;
  own_error_->retry_after = retry_after_;
  return true;
}

Fault HttpRefusal::fault(Code code, std::string_view upstream, const FaultRef& unreadable) const {
  if (own_error_) {
    Fault own = *own_error_;
    own.instance = upstream;
    return own;
  }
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
