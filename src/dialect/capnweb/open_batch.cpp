#include "dialect/capnweb/open_batch.hpp"

#include <algorithm>

#include "core/path.hpp"
#include "dialect/capnweb/peer.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// What stands for a pending result in a batch that is still open; null if it is in none.
Rc<Stub> stub_in_open_batch(const Operand& operand) {
  if (operand.callee || !operand.value.is(Kind::pending)) return nullptr;
  Target* target = operand.value.promise().get();
  while (const auto* promise = dynamic_cast<const Promise*>(target))
    target = promise->settled() ? nullptr : promise->pipeline().get();
  auto* stub = dynamic_cast<Stub*>(target);
  if (!stub) return nullptr;
  const PeerSetup& setup = stub->owner().setup();
  return setup.one_shot && setup.role == Role::upstream ? Rc<Stub>(stub) : Rc<Stub>();
}

/// Asks the upstream for the property too, since only its reply tells whether the result is plain data.
class BatchResult final : public Target {
 public:
  BatchResult(Rc<Promise> whole, Rc<Stub> stub) : whole_(std::move(whole)), stub_(std::move(stub)) {}

 private:
  void start(Call call, const Rc<Promise>& result) override {
    const Rc<Promise> asked = make_promise(result->runtime());
    stub_->invoke(call, asked);
    result->pipeline_to(asked);
    whole_->then([call = std::move(call), result, asked, &whole = *whole_](const Outcome& outcome) mutable {
      const bool is_out_of_reach =
          outcome.fault ? outcome.fault->code == Code::untranslatable : outcome.value.has(kTargets);
      is_out_of_reach ? result->resolve(Value::pending(asked)) : whole.invoke(std::move(call), result);
    });
  }

  Rc<Promise> whole_;
  Rc<Stub> stub_;
};

/// The gateway refuses inherited names, strips reserved params, and bounds the work of nested maps.
bool is_guarded_word(const Value& part) {
  const std::string word = part.text();
  if (word == "_ctx" || word == "_req" || word == "remap") return true;
  return word.find('.') == word.npos && find_blocked_segment({word}) != nullptr;
}

bool needs_checking(const Value& part) {
  if (part.is(Kind::string)) return is_guarded_word(part);
  return std::ranges::any_of(part.items(), needs_checking) ||
         std::ranges::any_of(part.members(), [](const Member& member) {
           return is_guarded_word(member.name) || needs_checking(member.value);
         });
}

}  // namespace

Rc<Target> property_source(const Operand& operand) {
  Rc<Stub> stub = stub_in_open_batch(operand);
  if (!stub) return operand.target();
  return make_rc<BatchResult>(operand.value.promise(), std::move(stub));
}

Rc<Promise> map_in_batch(CapnWebPeer& caller, const Operand& subject, const Value& path,
                         const Mapper& mapper) {
  const Rc<Stub> input = stub_in_open_batch(subject);
  if (!input) return nullptr;
  std::vector<Value> captures;
  for (const Operand& capture : mapper.captures) {
    const Rc<Stub> stub = stub_in_open_batch(capture);
    if (!stub || &stub->owner() != &input->owner()) return nullptr;
    captures.push_back(Value::array({"import"_json, Value::integer(stub->id())}));
  }
  if (needs_checking(path) || std::ranges::any_of(mapper.instructions, needs_checking)) return nullptr;
  Rc<Promise> result = make_promise(caller.runtime());
  input->owner().push_expression(
      Value::array({"remap"_json, Value::integer(input->id()), path, Value::array(std::move(captures)),
                    Value::array(mapper.instructions)}),
      result);
  caller.served().track(result);
  return result;
}

}  // namespace rpcgate::dialect::capnweb
