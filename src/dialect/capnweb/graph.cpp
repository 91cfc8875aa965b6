#include "dialect/capnweb/graph.hpp"

namespace rpcgate::dialect::capnweb {

Rc<Promise> Graph::call(const Operand& callee, Call call, bool queues) {
  Rc<Promise> result = make_promise(peer_.runtime());
  // A call on a result that is not there yet is a node that waits; a chain of them is not many calls at once.
  const bool counts =
      callee.value.is(Kind::target) || (call.op == Op::call && callee.value.promise()->settled());
  Node node{callee.target(), std::move(call), result};
  if (!node.call.params.has(kPending)) {
    start(std::move(node), counts, queues);
    return result;
  }
  peer_.track(result);
  const Value params = std::move(node.call.params);
  when_ready(
      peer_.runtime(), params,
      [this, alive = Rc(&peer_), node = std::move(node), counts, queues](const Outcome& ready) mutable {
        if (node.result->settled()) return;
        if (ready.fault) return node.result->fail(ready.fault);
        node.call.params = ready.value;
        start(std::move(node), counts, queues);
      });
  return result;
}

void Graph::start(Node node, bool counts, bool queues) {
  if (counts && (!queues || (peer_.has_room_for_call() && queued_.empty())))
    return peer_.serve(*node.target, std::move(node.call), node.result);
  peer_.track(node.result);
  if (node.result->settled()) return;
  counts ? queued_.push_back(std::move(node)) : node.target->invoke(std::move(node.call), node.result);
}

void Graph::start_queued() {
  while (!queued_.empty() && peer_.has_room_for_call()) {
    Node node = std::move(queued_.front());
    queued_.pop_front();
    if (!node.result->settled()) peer_.serve(*node.target, std::move(node.call), node.result);
  }
}

bool Graph::take_turn() {
  constexpr std::size_t kItemsPerTurn = 1024;
  if (!next_turn_.running()) next_turn_.start({}, [this] { taken_this_turn_ = 0; });
  return ++taken_this_turn_ <= kItemsPerTurn;
}

}  // namespace rpcgate::dialect::capnweb
