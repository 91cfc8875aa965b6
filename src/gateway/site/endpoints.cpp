#include "gateway/site/endpoints.hpp"

#include "codec/json.hpp"
#include "core/ascii.hpp"
#include "dialect/http_binding.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/site/request.hpp"

namespace rpcgate::gateway {

Endpoints::Endpoints(const config::Listener& listener) {
  for (const auto& [path, dialect] : listener.endpoints) {
    config::Wire& wire = wires_[path] = listener.wire;
    wire.dialect = dialect;
    if (wire.codec && wire.codec->name == "superjson" && !dialect->takes_superjson) wire.codec = nullptr;
    wire.codec = &codec_of(wire);
  }
}

Endpoint Endpoints::at(std::string_view path) const {
  if (const config::Wire* wire = exactly_at(path)) return {wire};
  // A method may hold slashes, so any of them may be the one that ends the endpoint.
  for (std::size_t end = path.size();
       end > 0 && (end = path.rfind('/', end - 1)) != std::string_view::npos;) {
    const config::Wire* wire = exactly_at(path.substr(0, end));
    const std::string_view method = path.substr(end + 1);
    if (wire && method.empty()) return {wire};
    if (wire && wire->dialect->http->names_method_in_url())
      return {wire, transport::percent_decode(method).value_or(std::string(method))};
  }
  return {};
}

const config::Wire* Endpoints::exactly_at(std::string_view path) const {
  const auto found = wires_.find(path);
  return found == wires_.end() ? nullptr : &found->second;
}

const codec::Codec& Endpoints::body_codec(const config::Wire& wire,
                                          const transport::RequestHead& head) const {
  const auto is = [type = media_type_of(head)](std::string_view name) {
    return equals_ignoring_case(type, name);
  };
  if (msgpack_ && (is("application/msgpack") || is("application/x-msgpack") || is("application/vnd.msgpack")))
    return *msgpack_;
  return wire.codec->binary && is(codec::kJson.media_type) ? codec::kJson : *wire.codec;
}

}  // namespace rpcgate::gateway
