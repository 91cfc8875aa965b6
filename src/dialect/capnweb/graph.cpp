#include "dialect/capnweb/graph.hpp"

#include "dialect/capnweb/open_batch.hpp"

namespace rpcgate::dialect::capnweb {

class Graph::CallTurnstile final : public Turnstile {
 public:
  explicit CallTurnstile(Graph& graph) : graph_(graph), alive_(&graph.peer_) {}

  void pass(Rc<Target> target, Call call, const Rc<Promise>& result) override {
    if (result->settled()) return;
    if (graph_.has_room()) return graph_.peer_.served().start(*target, std::move(call), result);
    graph_.queued_.push_back({std::move(target), std::move(call), result});
  }

 private:
  Graph& graph_;
  Rc<PeerCore> alive_;
};

Rc<Promise> Graph::call(const Operand& callee, Call call, bool queues) {
  Rc<Promise> result = make_promise(peer_.runtime());
  // A call on a result that is not there yet is a node that waits; a chain of them is not many calls at once.
  const bool counts =
      callee.value.is(Kind::target) || (call.op == Op::call && callee.value.promise()->settled());
  ReadyCall node{call.op == Op::get ? property_source(callee) : callee.target(), std::move(call), result};
  if (!node.call.params.has(kPending)) {
    start(std::move(node), counts, queues);
    return result;
  }
  peer_.served().track(result);
  if (result->settled()) return result;
  const Value params = std::move(node.call.params);
  when_ready(peer_.runtime(), params,
             [this, alive = Rc(&peer_), node = std::move(node), sent = params.weight(), counts,
              queues](const Outcome& ready) mutable {
               if (node.result->settled()) return;
               if (ready.fault) return node.result->fail(ready.fault);
               if (const FaultRef refusal = reuse_.admit_arguments(sent, ready.value, node.result))
                 return node.result->fail(refusal);
               node.call.params = ready.value;
               start(std::move(node), counts, queues);
             });
  return result;
}

void Graph::start(ReadyCall node, bool counts, bool queues) {
  // Where calls can wait, none may overtake those that wait here.
  if (peer_.setup().queues_calls && !queued_.empty()) queues = true;
  if (counts && (!queues || has_room()))
    return peer_.served().start(*node.target, std::move(node.call), node.result);
  peer_.served().track(node.result);
  if (node.result->settled()) return;
  if (counts) return queued_.push_back(std::move(node));
  node.call.turnstile = make_rc<CallTurnstile>(*this);
  node.target->invoke(std::move(node.call), node.result);
}

void Graph::start_queued() {
  while (!queued_.empty() && peer_.served().has_room()) {
    ReadyCall node = std::move(queued_.front());
    queued_.pop_front();
    if (!node.result->settled()) peer_.served().start(*node.target, std::move(node.call), node.result);
  }
}

bool Graph::take_turn(std::size_t items) {
  constexpr std::size_t kItemsPerTurn = 1024;
  if (!next_turn_.running()) next_turn_.start({}, [this] { taken_this_turn_ = 0; });
  if (taken_this_turn_ >= kItemsPerTurn) return false;
  taken_this_turn_ += items;
  return true;
}

}  // namespace rpcgate::dialect::capnweb
