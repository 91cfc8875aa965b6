#include "dialect/cancellation.hpp"

namespace rpcgate::dialect {

Fault Cancellation::fault() { return make_fault(Code::cancelled, "the call was cancelled"); }

Fault Cancellation::names_no_call() {
  return make_fault(Code::invalid_params, "the cancellation names no running call of its sender");
}

Cancellation::Cancellation(Runtime& runtime, const Call& call)
    : is_lsp_(call.path[0] == kLspMethod), late_answer_(make_promise(runtime)) {
  const Value named = call.params.is(Kind::array) ? call.params.at(0) : call.params;
  id_ = named[is_lsp_ ? "id" : "requestId"];
  if (named.has(kLive)) return;
  reason_ = named["reason"];
  meta_ = named["_meta"];
}

bool Cancellation::names(const Value& id) const {
  if (id.is(Kind::number)) return id_.is(Kind::number) && id.json() == id_.json();
  return id.is(Kind::string) && id_.is(Kind::string) && id_.equals(id.text());
}

void Cancellation::end(Promise& result) {
  Fault cause = fault();
  cause.cancellation = Rc(this);
  // By the end of the turn, the fault has reached every peer that could await an answer.
  result.runtime().scheduler.at_turn_end([self = Rc(this)] {
    if (!self->awaited_) self->late_answer_->fail(fault());
  });
  result.fail(std::move(cause));
}

Value Cancellation::params_for(Value id) const {
  std::vector<Member> members{{is_lsp_ ? "id"_json : "requestId"_json, std::move(id)}};
  if (reason_.defined()) members.push_back({"reason"_json, reason_});
  if (meta_.defined()) members.push_back({"_meta"_json, meta_});
  return Value::object(std::move(members));
}

void Cancellation::await_late_answer(Duration patience) {
  awaited_ = true;
  late_answer_->set_timeout(patience, [] { return FaultRef(fault()); });
}

}  // namespace rpcgate::dialect
