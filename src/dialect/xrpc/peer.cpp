#include "dialect/xrpc/peer.hpp"

#include "dialect/xrpc/error.hpp"
#include "dialect/xrpc/unwrapped.hpp"

namespace rpcgate::dialect::xrpc {

void XrpcPeer::on_message(const Value& message) {
  // An object is checked in read_request(), which has already looked for its members.
  if (!message.is(Kind::object) && link()->url_method()) {
    if (const FaultRef fault = check_params_wrapper(message)) return respond({.id = Value::null()}, fault);
  }
  JsonRpcPeer::on_message(message);
}

jsonrpc::IncomingRequest XrpcPeer::read_request(const jsonrpc::Envelope& envelope) {
  const std::optional<std::string_view> url_method = link()->url_method();
  if (url_method && !envelope.params.defined()) {
    if (FaultRef fault = check_params_wrapper(*envelope.whole)) throw Refusal(std::move(fault));
  }
  const bool method_from_url = envelope.method.nullish() && url_method;
  if (envelope.method.nullish() && !method_from_url) {
    refuse(Code::invalid_request,
           R"(the request names no method: put "method" in it, or POST to /rpc/<method>)");
  }
  jsonrpc::Envelope strict = envelope;
  strict.version = "2.0"_json;
  if (method_from_url) strict.method = Value::string(*url_method);
  if (envelope.id.equals("")) strict.id = Value::string(runtime().unique_id());

  jsonrpc::IncomingRequest request = EnvelopePeer::read_request(strict);
  // The document runs a call without an id in the background, yet its own browser client sends none and
  // waits.
  request.address.wanted = envelope.id.defined() ? !envelope.id.is(Kind::null) : method_from_url;
  return request;
}

std::optional<Member> XrpcPeer::stream_flag() const { return Member{"stream"_json, Value::boolean(true)}; }

Value XrpcPeer::write_fault(const Fault& fault) const { return xrpc::write_error(fault, runtime().debug); }

}  // namespace rpcgate::dialect::xrpc
