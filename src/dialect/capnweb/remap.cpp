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
    items_ = over_array_ ? input.items() : std::vector{input};
    peer_->graph().items_held += items_.size();
    result_->then([self = Rc(this)](const Outcome&) { self->let_go(); });
    if (const FaultRef refusal = charge()) return result_->fail(refusal);
    advance();
  }

 private:
  FaultRef charge() {
    constexpr std::size_t kItemsPerReference = 4;
    MapBudget& budget = *mapper_->budget;
    budget.items += items_.size();
    budget.instruction_bytes += items_.size() * instruction_bytes_;
    const std::size_t limit = peer_->reference_limit();
    const bool fits = peer_->graph().items_held <= limit && budget.items <= kItemsPerReference * limit &&
                      budget.instruction_bytes <= limit * kKiB;
    if (fits) return {};
    return make_fault(Code::overloaded, "the map asks for more work than limits.references_per_connection (",
                      limit, ") allows; map over fewer items");
  }

  bool has_room() const {
    constexpr std::size_t kMostInstructions = 8192;
    // Every map may run one item, or an inner one could wait for ever on the outer ones around it.
    return running_ == 0 || peer_->graph().instructions_running + mapper_->instructions.size() <=
                                std::min(kMostInstructions, peer_->reference_limit() / 4);
  }

  void advance() {
    if (std::exchange(advancing_, true)) return;
    while (!result_->settled() && next_ < items_.size() && has_room()) {
      if (!peer_->graph().take_turn()) {
        next_turn_.start({}, [self = Rc(this)] { self->advance(); });
        break;
      }
      run_item(next_++);
    }
    advancing_ = false;
    if (result_->settled() || next_ < items_.size() || running_ > 0) return;
    Value mapped = over_array_ ? Value::array(items_) : items_[0];
    if (mapped.height() <= peer_->runtime().limits.depth) return result_->resolve(std::move(mapped));
    result_->fail(make_fault(Code::too_large, "the map's result nests deeper than limits.depth"));
  }

  void run_item(std::size_t index) {
    ++running_;
    peer_->graph().instructions_running += mapper_->instructions.size();
    const Outcome last = attempt([&] {
      MapScope scope{mapper_};
      scope.results.emplace_back(std::move(items_[index]));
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
    peer_->graph().instructions_running -= mapper_->instructions.size();
    if (result_->settled()) return;
    if (outcome.fault) return result_->fail(outcome.fault);
    items_[index] = outcome.value.compacted();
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
    peer_->graph().items_held -= items_.size();
    peer_->exports().refund(bytes_);
    std::exchange(items_, {});
  }

  Rc<CapnWebPeer> peer_;
  Rc<Mapper> mapper_;
  Rc<Promise> result_;
  Timer next_turn_;
  /// Each input, until its result takes its place.
  std::vector<Value> items_;
  std::size_t instruction_bytes_ = 0;
  std::size_t bytes_ = 0;
  std::size_t next_ = 0;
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
  peer.track(result);
  when_ready(peer.runtime(), input,
             [run = make_rc<MapRun>(peer, mapper, result), result](const Outcome& ready) {
               ready.fault ? result->fail(ready.fault) : run->start(ready.value);
             });
  return result;
}

}  // namespace rpcgate::dialect::capnweb
