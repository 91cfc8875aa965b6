#include "dialect/xidl/serving.hpp"

#include "dialect/xidl/peer.hpp"
#include "dialect/xidl/wrapping.hpp"

namespace rpcgate::dialect::xidl {
namespace {

Fault call_is_over() {
  return make_fault(Code::upstream_unavailable, "the call that took this stream is over");
}

}  // namespace

Rc<Serving> Serving::open(XidlPeer& peer, Terms terms, jsonrpc::ReturnAddress address) {
  auto conversation = make_rc<Serving>(peer, std::move(terms), std::move(address));
  peer.remember(conversation);
  return conversation;
}

Serving::Serving(XidlPeer& peer, Terms terms, jsonrpc::ReturnAddress address)
    : Conversation(peer, std::move(terms)), opening_(std::move(address)) {
  accept_frames();
}

void Serving::opened_by(const Frame& first) {
  accept_frames(1);
  on_item(first.data.defined() ? first.data : Value::null());
}

void Serving::run(const Rc<Promise>& result) {
  call_ = result;
  // The caller waits for the answer before it uploads. Otherwise the answer waits, to carry any fault.
  if (takes_stream(terms().mode) && !result->settled()) answer_opening();
  peer().served().answer(result, [self = Rc(this)](const Outcome& outcome) { self->deliver(outcome); });
}

void Serving::deliver(const Outcome& outcome) {
  call_ = nullptr;
  if (over()) {
    if (const auto address = std::exchange(opening_, {})) peer().respond(*address, Value::null());
    return;
  }
  const Outcome claimed = outcome.fault ? outcome : attempt([&] {
    if (outcome.value.is(Kind::stream)) return open_output(outcome.value.stream()), Value();
    peer().require_plain(outcome.value);
    // A result that is no stream is one item. In runtime mode a client stream's is wrapped.
    const bool is_wrapped = terms().verbatim;
    const bool wants_wrapped = peer().runtime_streams() && terms().mode == StreamMode::client;
    const Value item = is_wrapped == wants_wrapped ? outcome.value
                       : wants_wrapped             ? wrap_result(outcome.value)
                                                   : unwrap_result(outcome.value);
    return open_output(make_rc<Stream>(peer().runtime(), std::vector{item})), Value();
  });
  if (claimed.fault) return fail(claimed.fault);
  has_result_ = true;
  answered_ ? start_output() : answer_opening();
}

void Serving::answer_opening() {
  if (const auto address = std::exchange(opening_, {}))
    peer().respond_then(*address, Value::null(), [self = Rc(this)] { self->on_answered(); });
}

void Serving::on_answered() {
  answered_ = true;
  if (over()) return;
  if (peer().runtime_streams()) peer().hand_over(Rc<Conversation>(this));
  if (has_result_) start_output();
}

void Serving::report_failure(const FaultRef& fault) {
  const auto address = std::exchange(opening_, {});
  if (address && (address->wanted || peer().runtime_streams())) return peer().respond(*address, fault);
  send_end(fault);
}

void Serving::on_input_ended(const FaultRef& /*fault*/) { finish_if_done(); }

void Serving::on_input_dropped() { finish_if_done(); }

void Serving::on_output_ended(const FaultRef& fault) {
  if (takes_stream(terms().mode) && !has_heard()) peer().expect_stray_push(method());
  fault ? finish(fault) : finish_if_done();
}

void Serving::finish_if_done() {
  if (is_sending() || wants_input()) return;
  // The end of a client stream's result says as much, but a duplex caller would upload for ever.
  if (terms().mode == StreamMode::bidi && !input_ended() && !peer().runtime_streams()) send_cancel();
  finish(call_is_over());
}

}  // namespace rpcgate::dialect::xidl
