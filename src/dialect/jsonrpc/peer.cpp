#include "dialect/jsonrpc/peer.hpp"

namespace rpcgate::dialect::jsonrpc {

void JsonRpcPeer::on_request(const IncomingRequest& request) {
  Call call{
      .path = split_path(request.method), .params = request.params, .notification = !request.address.wanted};
  const Rc<Promise> result = serve(*setup().root, std::move(call));
  if (!request.address.wanted) return;
  answer(result, [this, address = request.address](const Outcome& outcome) { respond(address, outcome); });
}

void JsonRpcPeer::send_call(Call call, const Rc<Promise>& result) {
  require_plain_call(call);
  forward(call, join_path(call.path), call.params, result);
}

}  // namespace rpcgate::dialect::jsonrpc
