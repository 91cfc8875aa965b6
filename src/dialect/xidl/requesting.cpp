#include "dialect/xidl/requesting.hpp"

#include "core/rewrite.hpp"
#include "dialect/xidl/peer.hpp"
#include "dialect/xidl/wrapping.hpp"

namespace rpcgate::dialect::xidl {
namespace {

struct Opening {
  Value params;
  Rc<Stream> upload;
};

/// Params come by name or, on a route that names none, as an optional object and a stream.
Opening split_off_upload(const Value& params) {
  Opening opening{params};
  const auto take = [&](const Value& param) {
    if (opening.upload || !param.is(Kind::stream)) return false;
    opening.upload = param.stream();
    return true;
  };
  if (params.is(Kind::object)) {
    opening.params = without_members(params, [&](const Member& member) { return take(member.value); });
  } else if (params.is(Kind::array)) {
    std::vector<Value> items = params.items();
    std::erase_if(items, take);
    opening.params = items.empty() ? Value::literal("{}") : items[0];
  }
  return opening;
}

Fault upload_is_unwanted() {
  return make_fault(Code::upstream_unavailable, "the upstream has ended the call that took this stream");
}

}  // namespace

void Requesting::open(XidlPeer& peer, Terms terms, const Value& params, const Rc<Promise>& result) {
  Opening opening = split_off_upload(params);
  peer.require_plain(opening.params);
  const auto self = make_rc<Requesting>(peer, std::move(terms));
  try {
    self->uploads_ = takes_stream(self->terms().mode);
    if (self->uploads_)
      self->open_output(opening.upload ? opening.upload
                                       : make_rc<Stream>(peer.runtime(), std::vector<Value>()));
    self->opening_ = make_promise(peer.runtime());
    peer.request(self->method(), std::move(opening.params), self->opening_,
                 peer.runtime_streams() ? Value::literal("1") : Value());
  } catch (const Refusal& refusal) {
    self->finish(refusal.fault);
    throw;
  }
  peer.remember(self);
  self->call_ = result;
  result->then([self](const Outcome& outcome) {
    if (outcome.fault) self->fail(outcome.fault);
    std::exchange(self->opening_, nullptr)->resolve({});
  });
  if (const Rc<Promise> opening_reply = self->opening_)
    opening_reply->then([self](const Outcome& reply) { self->on_opening_answered(reply); });
}

void Requesting::on_opening_answered(const Outcome& reply) {
  if (over()) return;
  if (reply.fault) return finish(reply.fault);
  // An upstream that has no stream to give answers as it would any call.
  if (!unwrap_result(reply.value).nullish())
    return finish_with(terms().verbatim ? reply.value : unwrap_result(reply.value));
  accept_frames();
  if (peer().runtime_streams()) peer().hand_over(Rc<Conversation>(this));
  if (gives_stream(terms().mode)) std::exchange(call_, nullptr)->resolve(open_input());
  start_output();
}

void Requesting::on_item(const Value& item) {
  if (gives_stream(terms().mode)) return Conversation::on_item(item);
  if (peer().runtime_streams()) return finish_with(terms().verbatim ? item : unwrap_result(item));
  if (!sole_item_.defined()) sole_item_ = item;
}

void Requesting::finish_with(Value result) {
  const Rc<Promise> call = std::move(call_);
  finish(upload_is_unwanted());
  if (call) call->resolve(std::move(result));
}

void Requesting::on_input_ended(const FaultRef& fault) {
  if (fault) return finish(fault);
  if (gives_stream(terms().mode)) {
    if (!uploads_ || !is_sending()) finish(upload_is_unwanted());
  } else if (peer().runtime_streams()) {
    finish(make_fault(Code::bad_upstream_reply, "the upstream ended the stream without a result"));
  } else {
    finish_with(terms().verbatim ? wrap_result(sole_item_) : sole_item_);
  }
}

void Requesting::on_input_dropped() { fail(upload_is_unwanted()); }

void Requesting::on_output_ended(const FaultRef& /*fault*/) {
  if (input_ended()) finish(upload_is_unwanted());
}

void Requesting::report_failure(const FaultRef& /*fault*/) { send_cancel(); }

}  // namespace rpcgate::dialect::xidl
