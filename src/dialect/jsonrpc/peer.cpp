#include "dialect/jsonrpc/peer.hpp"

#include "core/param_place.hpp"
#include "core/path_limit.hpp"
#include "core/rewrite.hpp"
#include "dialect/cancellation.hpp"
#include "dialect/import.hpp"
#include "dialect/jsonrpc/options.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

/// A callback whose invocations reach the caller as notifications.
class Notifier final : public Import {
 public:
  Notifier(JsonRpcPeer& peer, std::string method, const ReturnAddress& address)
      : Import(peer, Shape::callback),
        owner_(peer),
        method_(std::move(method)),
        batch_(address.batch),
        slot_(address.slot) {}
  ~Notifier() override { owner_.on_callback_dropped(std::move(method_)); }

 private:
  void send(Call call, const Rc<Promise>& result) override {
    owner_.require_plain(call.params);
    const Value params = call.params.defined() ? call.params : Value::literal("[]");
    follows_answer() ? owner_.notify_in_order(method_, params) : owner_.notify(method_, params);
    result->resolve({});
  }

  /// Whether the call that brought the callback came in a batch, and has been answered.
  bool follows_answer() const { return batch_ && (batch_->missing == 0 || batch_->answers[slot_].defined()); }

  JsonRpcPeer& owner_;
  std::string method_;
  Rc<Batch> batch_;
  std::size_t slot_;
};

}  // namespace

void JsonRpcPeer::on_request(const IncomingRequest& request) {
  if (flows_.handle(request)) return;
  Call call{.path = read_dotted_path(request.method),
            .params = request.params,
            .notification = !request.address.wanted,
            .id = request.address.id};
  if (const Signature* signature = call.signature = setup().root->signature_of(call.path))
    call.params =
        budget().within_limit([&] { return read_params(call.params, *signature, request.address); });
  const Rc<Promise> result = served().start(*setup().root, std::move(call));
  if (!request.address.wanted) return;
  served().answer(result, [this, address = request.address](const Outcome& outcome) {
    if (const Cancellation* cancellation = Cancellation::in(outcome))
      return respond_after(*cancellation, address);
    outcome.value.has(kLive) ? respond_with_live(address, outcome.value) : respond(address, outcome);
  });
}

void JsonRpcPeer::on_callback_dropped(std::string name) {
  if (closed() || !setup().options.has(kNotices)) return;
  dropped_callbacks_.push_back(std::move(name));
  schedule_releases();
}

void JsonRpcPeer::send_releases() {
  const Value error = write_fault(
      make_fault(Code::upstream_unavailable, "the callback has ended: its worker released it, or is gone"));
  for (const std::string& name : std::exchange(dropped_callbacks_, {})) {
    const Value params = Value::object({{"callback"_json, Value::string(name)}, {"error"_json, error}});
    attempt([&] { return notify_in_order("rpc.callbackEnded", params), Value(); });
  }
}

void JsonRpcPeer::respond_after(const Cancellation& cancellation, const ReturnAddress& address) {
  // A batch cannot leave with a gap, nor wait for an answer that may never come.
  if (address.batch) return respond(address, Cancellation::fault());
  if (cancellation.wants_answer()) {
    return served().answer(cancellation.late_answer(),
                           [this, address](const Outcome& outcome) { respond(address, outcome); });
  }
  cancellation.late_answer()->then([self = Rc(this), address](const Outcome& outcome) {
    if (!outcome.fault || outcome.fault->code == Code::foreign)
      attempt([&] { return self->respond(address, outcome), Value(); });
  });
}

void JsonRpcPeer::send_cancellation(const Cancellation& cancellation, Value id) {
  attempt([&] { return notify(cancellation.method(), cancellation.params_for(std::move(id))), Value(); });
}

void JsonRpcPeer::on_cancelled(const std::string& id, Cancellation& cancellation) {
  // An HTTP request has no id outside itself, and is cancelled by closing its connection.
  if (setup().one_shot) return;
  send_cancellation(cancellation, id_of_key(id));
  // Cancelled calls count toward no other limit, and a callee may answer none of them.
  if (late_answers_awaited_ >= served().limit()) return;
  ++late_answers_awaited_;
  cancellation.await_late_answer(setup().timeout.value_or(runtime().limits.idle_timeout));
  cancellation.late_answer()->then([self = Rc(this)](const Outcome&) { --self->late_answers_awaited_; });
  replies().add(id, {cancellation.late_answer()});
}

Value JsonRpcPeer::read_params(Value params, const Signature& signature, const ReturnAddress& address) {
  if (signature.takes_stream()) {
    const ParamPlace place(params, signature, signature.stream_param);
    if (const Value id = place.get(); Flows::is_id(id)) params = place.with(flows_.receive(id));
  }
  if (signature.callback) {
    const ParamPlace place(params, signature, signature.callback);
    if (const Value name = place.get(); name.is(Kind::string)) {
      require_short_name(name.text());
      params = place.with(setup().one_shot ? unreachable_reference(setup())
                                           : Value(make_rc<Notifier>(*this, name.text(), address)));
    }
  }
  return params;
}

void JsonRpcPeer::respond_with_live(const ReturnAddress& address, const Value& result) {
  if (!result.is(Kind::stream) || setup().one_shot) require_plain(result);
  OutgoingMessage outgoing(*this);
  const Value id = flows_.offer(result.stream(), outgoing);
  outgoing.require_room();
  respond(address, id, stream_flag());
  outgoing.mark_sent();
}

Value JsonRpcPeer::read_result(const Value& response, const Value& result) {
  const std::optional<Member> flag = stream_flag();
  if (!flag || setup().one_shot || !Flows::is_id(result)) return result;
  if (!response[flag->name.text()].is_true()) return result;
  return budget().within_limit([&] { return flows_.receive(result); });
}

Value JsonRpcPeer::write_params(const Value& params, OutgoingMessage& outgoing) {
  if (!params.has(kLive)) return params;
  if (params.height() == 0 || setup().one_shot) require_plain(params);
  return *rewrite_children(params, [&](const Value& param) -> Rewritten {
    if (param.is(Kind::stream)) return flows_.offer(param.stream(), outgoing);
    require_plain(param);
    return param;
  });
}

void JsonRpcPeer::send_call(Call call, const Rc<Promise>& result) {
  if (call.op != Op::call) refuse_op(setup().dialect.name, call);
  const std::string method = join_path(call.path);
  // Flow ids belong to this connection, so a forwarded pull could read another caller's flow.
  if (Flows::is_control(method))
    refuse(Code::method_not_found, "'", method,
           "' controls the flows of one connection, and is never forwarded");
  OutgoingMessage outgoing(*this);
  Value params = write_params(call.params, outgoing);
  outgoing.require_room();
  if (gives_stream(call.stream.value_or(StreamMode::none)) && !call.notification) {
    request_flow(call, std::move(params), result);
  } else {
    forward(call, method, std::move(params), result);
  }
  outgoing.mark_sent();
  outgoing.take_back_on_fault(result);
}

void JsonRpcPeer::request_flow(const Call& call, Value params, const Rc<Promise>& result) {
  require_lasting_link(setup(), "a stream");
  const Rc<Promise> reply = make_promise(runtime());
  const Value id = request(join_path(call.path), std::move(params), reply, call.id);
  // The reply is awaited even when the call has been given up, since its flow has to be cancelled.
  result->then([self = Rc(this), reply, id](const Outcome& outcome) {
    const Cancellation* cancellation = Cancellation::in(outcome);
    if (cancellation) self->send_cancellation(*cancellation, id);
    reply->set_timeout(self->runtime().limits.idle_timeout,
                       [fault = cancellation ? Cancellation::fault() : outcome.fault] { return fault; });
  });
  reply->then([this, alive = Rc<PeerCore>(this), result](const Outcome& outcome) {
    if (outcome.fault) return result->fail(outcome.fault);
    if (outcome.value.is(Kind::stream)) return result->resolve(outcome.value);
    result->settle(attempt([&] {
      if (!Flows::is_id(outcome.value)) {
        refuse(Code::bad_upstream_reply, "the route declares a stream, but the upstream answered with ",
               describe(outcome.value), " in place of a flow id");
      }
      return budget().within_limit([&] { return flows_.receive(outcome.value); });
    }));
  });
}

}  // namespace rpcgate::dialect::jsonrpc
