#include "dialect/kkrpc/streams.hpp"

#include <algorithm>

#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc/values.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

Value end_record(const PeerCore& peer, const Value& id, const Value& stream_id, const FaultRef& fault) {
  return Value::object({{"t"_json, "sr"_json},
                        {"id"_json, id},
                        {"sid"_json, stream_id},
                        fault ? Member{"e"_json, peer.write_fault(*peer.disclose(fault))}
                              : Member{"d"_json, Value::boolean(true)}});
}

/// A record of a stream with its `d` and, unless that is undefined, its `v`.
void send_step(KkrpcPeer& peer, const Value& id, const Value& stream_id, const Value& done,
               const Value& value) {
  OutgoingMessage outgoing(peer);
  std::vector<Member> members{
      {"t"_json, "sr"_json}, {"id"_json, id}, {"sid"_json, stream_id}, {"d"_json, done}};
  if (value.defined()) members.push_back({"v"_json, ValueWriter(peer, outgoing).write(value)});
  outgoing.send(Value::object(std::move(members)));
}

void send_control(PeerCore& peer, const Value& stream_id, Value op, Value credit = {}) {
  std::vector<Member> members{{"t"_json, "sq"_json},
                              {"id"_json, Value::string(peer.runtime().unique_id())},
                              {"sid"_json, stream_id},
                              {"op"_json, std::move(op)}};
  if (credit.defined()) members.push_back({"n"_json, std::move(credit)});
  peer.post(Value::object(std::move(members)));
}

/// The other side chooses the ids of its items, and none of them may be taken for the id of a call.
std::string interruption_key(const Value& id) { return "stream " + id.text(); }

class IncomingIterable final : public Inflow {
 public:
  IncomingIterable(KkrpcPeer& peer, const Value& id)
      : Inflow(peer, id.text()), owner_(peer), id_(id.compacted()) {}

  void add(const Value& item) {
    window_.spend(item.weight());
    push(item);
  }

  void complete(const Value& returned) {
    set_return_value(returned);
    end();
  }

 private:
  static constexpr std::size_t kMostItems = 256;

  void on_demand() override {
    if (const std::size_t credit = window_.grant(buffered_items(), budget()))
      send_control(owner_, id_, "pull"_json, Value::integer(static_cast<std::int64_t>(credit)));
  }

  void send_cancel(const FaultRef& /*reason*/) override {
    if (!interrupted_) send_control(owner_, id_, "return"_json);
  }

  Rc<Promise> on_interrupt(const Interruption& interruption) override {
    // A generator answers only once it has got past what it awaits, which may be never.
    constexpr Duration kPatience{2000};
    const Value id = Value::string(owner_.runtime().unique_id());
    std::vector<Member> members{{"t"_json, "sq"_json},
                                {"id"_json, id},
                                {"sid"_json, id_},
                                {"op"_json, interruption.throws ? "throw"_json : "return"_json}};
    OutgoingMessage outgoing(owner_);
    if (interruption.value.defined())
      members.push_back({"v"_json, ValueWriter(owner_, outgoing).write(interruption.value)});
    outgoing.send(Value::object(std::move(members)));
    interrupted_ = true;
    Rc<Promise> answer = make_promise(owner_.runtime());
    answer->set_timeout(kPatience,
                        [] { return FaultRef(make_fault(Code::upstream_timeout, "the producer is busy")); });
    outgoing.take_back_on_fault(answer);
    owner_.replies().add(interruption_key(id), {answer});
    if (!interruption.throws) return answer;
    // A generator may catch what is thrown and go on, but nobody reads it any more.
    answer->then([peer = Rc(&owner_), stream_id = id_](const Outcome& step) {
      const bool ended = step.fault ? step.fault->code == Code::foreign : step.value.at(0).is_true();
      if (!ended) send_control(*peer, stream_id, "return"_json);
    });
    return answer;
  }

  KkrpcPeer& owner_;
  Value id_;
  bool interrupted_ = false;
  CreditWindow window_{kMostItems};
};

class OutgoingIterable final : public Outflow {
 public:
  OutgoingIterable(KkrpcPeer& peer, const std::string& id, Rc<Stream> stream)
      : Outflow(peer, id, std::move(stream)), owner_(peer), id_(Value::string(id)) {}

  const Value& id() const { return id_; }

  void grant(std::int64_t credit) {
    constexpr std::int64_t kEndless = std::int64_t{1} << 53;
    credit_ = std::min(credit_ + std::clamp<std::int64_t>(credit, 1, kEndless), kEndless);
    pulled_ = true;
    pump();
  }

 private:
  bool has_credit() const override { return credit_ > 0; }

  void on_item(Value item) override {
    --credit_;
    OutgoingMessage outgoing(owner_);
    // Nothing answers an item, so the stream's id will do as the record's.
    outgoing.send(Value::object({{"t"_json, "sr"_json},
                                 {"id"_json, id_},
                                 {"sid"_json, id_},
                                 {"d"_json, Value::boolean(false)},
                                 {"v"_json, ValueWriter(owner_, outgoing).write(item)}}));
  }

  void on_end(FaultRef fault) override {
    const Outcome sent = attempt([&] {
      fault ? owner_.send(end_record(owner_, id_, id_, fault))
            : send_step(owner_, id_, id_, Value::boolean(true), take_return_value());
      return Value();
    });
    // The link may refuse the value or a field of the fault, and the consumer must still hear of the end.
    if (sent.fault) owner_.post(end_record(owner_, id_, id_, sent.fault));
    // A consumer that has yet to pull is not listening, and must hear of the fault again when it does.
    if (pulled_) owner_.ended_streams().add(id_.text());
    leave();
  }

  KkrpcPeer& owner_;
  Value id_;
  std::int64_t credit_ = 0;
  bool pulled_ = false;
};

Fault thrown_by_consumer(const Value& thrown) {
  const Value message =
      thrown.is(Kind::string) ? thrown : (thrown.rich() ? thrown.rich()->plain : thrown)["message"];
  return {.name = "Error", .message = message.is(Kind::string) ? message.text() : "the consumer threw"};
}

/// Answers as the producer does, or else as a generator would that catches nothing.
void interrupt_stream(KkrpcPeer& peer, const Value& id, const Value& stream_id,
                      const Interruption& interruption) {
  const auto flow = peer.registry().outflow<OutgoingIterable>(stream_id.text());
  const FaultRef thrown = interruption.throws ? FaultRef(thrown_by_consumer(interruption.value)) : FaultRef();
  // A loop that is left with `break` has no use for the producer's answer, and must not wait for it.
  const bool is_break = !interruption.throws && !interruption.value.defined();
  const Rc<Promise> producers = flow && !is_break ? flow->interrupt(interruption) : nullptr;
  if (flow) flow->drop(thrown);
  const Outcome own =
      thrown ? Outcome(thrown) : Outcome(Value::array({Value::boolean(true), interruption.value}));
  const auto respond = [&peer, id = id.compacted(), stream_id = stream_id.compacted()](const Outcome& step) {
    step.fault ? peer.send(end_record(peer, id, stream_id, step.fault))
               : send_step(peer, id, stream_id, step.value.at(0), step.value.at(1));
  };
  if (!producers) return respond(own);
  const Rc<Promise> answer = make_promise(peer.runtime());
  peer.served().answer(answer, respond);
  producers->then([answer, own](const Outcome& step) {
    answer->settle(step.fault && step.fault->code == Code::upstream_timeout ? own : step);
  });
}

}  // namespace

Value receive_iterable(KkrpcPeer& peer, const Value& id) {
  return make_rc<IncomingIterable>(peer, id)->open_stream();
}

Value offer_iterable(KkrpcPeer& peer, Rc<Stream> stream, OutgoingMessage& outgoing) {
  const auto flow = make_rc<OutgoingIterable>(peer, peer.runtime().unique_id(), std::move(stream));
  outgoing.add(flow);
  return flow->id();
}

void on_stream_request(KkrpcPeer& peer, const Value& record) {
  const auto [id, stream_id, op, credit, value] = record.pick("id", "sid", "op", "n", "v");
  const std::string key = stream_id.text();
  const auto flow = peer.registry().outflow<OutgoingIterable>(key);
  if (op.equals("pull")) {
    if (flow) return flow->grant(credit.is(Kind::number) ? credit.as_integer().value_or(1) : 1);
    // The consumer may have sent this pull before it heard that the stream had ended.
    if (peer.ended_streams().contains(key)) return;
    return peer.post(end_record(peer, id, stream_id,
                                make_fault(Code::invalid_params, "no stream '", excerpt(key), "' is open")));
  }
  const Outcome outcome = attempt([&, &id = id, &stream_id = stream_id, &op = op, &value = value] {
    const Interruption interruption{op.equals("throw"), read_value(peer, value)};
    if (!interruption.throws && !op.equals("return"))
      refuse(Code::invalid_request, R"("op" of a stream request must be pull, return or throw)");
    return interrupt_stream(peer, id, stream_id, interruption), Value();
  });
  if (!outcome.fault) return;
  if (flow) flow->drop(outcome.fault);
  peer.post(end_record(peer, id, stream_id, outcome.fault));
}

void on_stream_response(KkrpcPeer& peer, const Value& record) {
  const auto [id, stream_id, done, value, error] = record.pick("id", "sid", "d", "v", "e");
  // A late value or error is still read, so that the references in it are released.
  const Outcome step = error.nullish() ? attempt([&, &value = value] { return read_value(peer, value); })
                                       : Outcome(read_fault(peer, error));
  const auto flow = peer.registry().inflow<IncomingIterable>(stream_id.text());
  if (!flow) {
    if (const auto request = peer.replies().take(interruption_key(id)))
      request->result->settle(
          step.fault ? step : Outcome(Value::array({Value::boolean(done.is_true()), step.value})));
  } else if (step.fault) {
    error.nullish() && !done.is_true() ? flow->abort(step.fault) : flow->end(step.fault);
  } else {
    done.is_true() ? flow->complete(step.value) : flow->add(step.value);
  }
}

}  // namespace rpcgate::dialect::kkrpc
