#include "gateway/listener/http/notices.hpp"

#include "dialect/jsonrpc/options.hpp"
#include "dialect/xrpc/dialect.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/site/request.hpp"
#include "transport/websocket/websocket.hpp"

namespace rpcgate::gateway {
namespace {

bool gets_notices(const transport::RequestHead& head, const config::Wire& wire) {
  return wire.dialect == &dialect::xrpc::kDialect && asks_for_notices(head);
}

}  // namespace

Rc<transport::Channel> accept_caller(transport::HttpExchange& exchange, config::Wire& wire,
                                     const Limits& limits) {
  const transport::ChannelOptions options = channel_options(wire, limits);
  if (options.binary || !gets_notices(exchange.head(), wire))
    return transport::accept_websocket(exchange, options);
  wire.options.set(dialect::jsonrpc::kNotices, true);
  Rc<transport::Channel> channel =
      transport::accept_websocket(exchange, options, transport::Oversize::is_skipped);
  if (channel) {
    channel->send(concat(R"({"jsonrpc":"2.0","method":"rpc.limits","params":{"message_size":)",
                         limits.message_size, "}}"));
  }
  return channel;
}

bool is_origin_probe(const transport::RequestHead& head, const config::Wire& wire) {
  return head.method() == "GET" && !head.wants_websocket() && gets_notices(head, wire);
}

}  // namespace rpcgate::gateway
