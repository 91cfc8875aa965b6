#include "dialect/capnweb/remap.hpp"

#include "dialect/capnweb/evaluator.hpp"
#include "dialect/capnweb/peer.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// A map starts its items as earlier ones end, so that memory does not grow with the nodes of all of them.
class MapRun final : public RefCounted {
 public:
  MapRun(CapnWebPeer& peer, Rc<Mapper> mapper, Rc<Promise> result)
      : peer_(&peer),
        mapper_(std::move(mapper)),
        result_(std::move(result)),
        next_turn_(peer.runtime().timers) {
    for (const Value& instruction : mapper_->instructions) instruction_bytes_ += instruction.weight();
  }

  void start(const Value& input) {
    if (result_->settled()) return;
    if (input.nullish()) return result_->resolve(input);
    over_array_ = input.is(Kind::array);
    const std::size_t count = over_array_ ? input.indexed_size() : 1;
    if (const FaultRef refusal = charge(count)) return result_->fail(refusal);
    count_ = count;
    // A small array has no index, so each read would walk it.
    input_ = !over_array_            ? Value::array({input})
             : input.weight() < kKiB ? Value::array(input.items())
                                     : input;
    result_->then([self = Rc(this)](const Outcome&) { self->let_go(); });
    advance();
  }

 private:
  FaultRef charge(std::size_t count) {
    constexpr std::size_t kItemsPerReference = 4;
    MapBudget& budget = *mapper_->budget;
    const std::size_t limit = peer_->budget().limit();
    const bool fits = peer_->graph().items_held + count <= limit &&
                      budget.items + count <= kItemsPerReference * limit &&
                      budget.instruction_bytes + count * instruction_bytes_ <= limit * kKiB;
    if (!fits) {
      return make_fault(Code::overloaded,
                        "the map asks for more work than limits.references_per_connection (", limit,
                        ") allows; map over fewer items");
    }
    peer_->graph().items_held += count;
    budget.items += count;
    budget.instruction_bytes += count * instruction_bytes_;
    return {};
  }

  /// What one item counts as. One instruction can hold any number of others, so long ones count as several.
  std::size_t load() const {
    constexpr std::size_t kUsualInstruction = 256;
    return std::max(mapper_->instructions.size(), instruction_bytes_ / kUsualInstruction);
  }

  bool has_room() const {
    constexpr std::size_t kMostInstructions = 8192;
    // Every map may run one item, or an inner one could wait for ever on the outer ones around it.
    return running_ == 0 || peer_->graph().instructions_running + load() <=
                                std::min(kMostInstructions, peer_->budget().limit() / 4);
  }

  /// Once a map has been refused as too much work, the maps inside it start no more.
  void stop_if_outermost_refused() {
    const Rc<Promise>& outermost = mapper_->outermost;
    if (!outermost || !outermost->settled()) return;
    const FaultRef& fault = outermost->outcome().fault;
    if (fault && fault->code == Code::overloaded) result_->fail(fault);
  }

  void advance() {
    stop_if_outermost_refused();
    if (std::exchange(advancing_, true)) return;
    while (!result_->settled() && results_.size() < count_ && has_room()) {
      if (!peer_->graph().take_turn(1 + instruction_bytes_ / kKiB)) {
        next_turn_.start({}, [self = Rc(this)] { self->advance(); });
        break;
      }
      run_next_item();
    }
    advancing_ = false;
    if (result_->settled() || results_.size() < count_ || running_ > 0) return;
    Value mapped = over_array_ ? Value::array(results_) : results_[0];
    if (mapped.height() <= peer_->runtime().limits.depth) return result_->resolve(std::move(mapped));
    result_->fail(make_fault(Code::too_large, "the map's result nests deeper than limits.depth"));
  }

  void run_next_item() {
    const std::size_t index = results_.size();
    results_.emplace_back();
    ++running_;
    peer_->graph().instructions_running += load();
    const Outcome last = attempt([&] {
      MapScope scope{mapper_, mapper_->outermost ? mapper_->outermost : result_};
      scope.results.emplace_back(input_.indexed_at(index));
      Evaluator evaluator(*peer_, true, &scope);
      for (const Value& instruction : mapper_->instructions)
        scope.results.push_back(evaluator.evaluate_operand(instruction));
      return scope.results.back().value;
    });
    if (last.fault) return finish_item(index, last);
    when_ready(peer_->runtime(), last.value,
               [self = Rc(this), index](const Outcome& outcome) { self->finish_item(index, outcome); });
  }

  void finish_item(std::size_t index, const Outcome& outcome) {
    --running_;
    peer_->graph().instructions_running -= load();
    if (result_->settled()) return;
    if (outcome.fault) return result_->fail(outcome.fault);
    if (const FaultRef refusal = peer_->graph().reuse().admit_copy(outcome.value.weight()))
      return result_->fail(refusal);
    results_[index] = outcome.value.compacted();
    bytes_ += outcome.value.weight();
    if (!peer_->exports().charge(outcome.value.weight()))
      return result_->fail(peer_->exports().too_much_held());
    if (const std::size_t limit = peer_->runtime().limits.message_size; bytes_ > limit) {
      return result_->fail(make_fault(Code::too_large, "the map's results exceed limits.message_size (",
                                      format_size(limit), ")"));
    }
    advance();
  }

  void let_go() {
    next_turn_.stop();
    peer_->graph().items_held -= count_;
    peer_->exports().refund(bytes_);
    std::exchange(input_, {});
    std::exchange(results_, {});
  }

  Rc<CapnWebPeer> peer_;
  Rc<Mapper> mapper_;
  Rc<Promise> result_;
  Timer next_turn_;
  /// An array of `count_` items.
  Value input_;
  std::size_t count_ = 0;
  /// A place for each item that has started.
  std::vector<Value> results_;
  std::size_t instruction_bytes_ = 0;
  std::size_t bytes_ = 0;
  std::size_t running_ = 0;
  bool over_array_ = false;
  bool advancing_ = false;
};

}  // namespace

Operand& MapScope::at(std::int64_t id) {
  std::vector<Operand>& table = id < 0 ? mapper->captures : results;
  const auto index = static_cast<std::size_t>(id < 0 ? -(id + 1) : id);
  if (index >= table.size())
    refuse(Code::invalid_request, "the mapper has no capture or earlier result ", id);
  return table[index];
}

Rc<Promise> start_map(CapnWebPeer& peer, const Value& input, const Rc<Mapper>& mapper) {
  Rc<Promise> result = make_promise(peer.runtime());
  peer.served().track(result);
  if (result->settled()) return result;
  when_ready(peer.runtime(), input,
             [run = make_rc<MapRun>(peer, mapper, result), result](const Outcome& ready) {
               ready.fault ? result->fail(ready.fault) : run->start(ready.value);
             });
  return result;
}

}  // namespace rpcgate::dialect::capnweb
