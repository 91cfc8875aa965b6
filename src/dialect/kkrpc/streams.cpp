#include "dialect/kkrpc/streams.hpp"

#include <algorithm>

#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc/values.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

Value end_record(const PeerCore& peer, const Value& id, const Value& stream_id, const FaultRef& fault) {
  return Value::object(
      {{"t"_json, "sr"_json},
       {"id"_json, id},
       {"sid"_json, stream_id},
       fault ? Member{"e"_json, peer.write_fault(*fault)} : Member{"d"_json, Value::boolean(true)}});
}

class IncomingIterable final : public Inflow {
 public:
  IncomingIterable(KkrpcPeer& peer, const Value& id) : Inflow(peer, id.text()), id_(id.compacted()) {}

  void add(const Value& item) {
    window_.spend(item.weight());
    push(item);
  }

 private:
  static constexpr std::size_t kMostItems = 256;

  void on_demand() override {
    if (const std::size_t credit = window_.grant(buffered_items(), budget()))
      control("pull"_json, Value::integer(static_cast<std::int64_t>(credit)));
  }

  void send_cancel(const FaultRef& /*reason*/) override { control("return"_json, {}); }

  void control(Value op, Value credit) {
    std::vector<Member> members{{"t"_json, "sq"_json},
                                {"id"_json, Value::string(peer().runtime().unique_id())},
                                {"sid"_json, id_},
                                {"op"_json, std::move(op)}};
    if (credit.defined()) members.push_back({"n"_json, std::move(credit)});
    peer().post(Value::object(std::move(members)));
  }

  Value id_;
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
    const Outcome sent = attempt([&] { return owner_.send(end_record(owner_, id_, id_, fault)), Value(); });
    // The link may refuse one of the fault's fields, and the consumer must still hear that the stream ended.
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
  const auto [id, stream_id, op, credit, thrown] = record.pick("id", "sid", "op", "n", "v");
  const std::string key = stream_id.text();
  const auto flow = peer.registry().outflow<OutgoingIterable>(key);
  if (op.equals("pull")) {
    if (flow) return flow->grant(credit.is(Kind::number) ? credit.as_integer().value_or(1) : 1);
    // The consumer may have sent this pull before it heard that the stream had ended.
    if (peer.ended_streams().contains(key)) return;
    return peer.post(end_record(peer, id, stream_id,
                                make_fault(Code::invalid_params, "no stream '", excerpt(key), "' is open")));
  }
  FaultRef fault;
  if (op.equals("throw")) {
    fault = Fault{.name = "Error", .message = thrown.is(Kind::string) ? thrown.text() : "the consumer threw"};
  } else if (!op.equals("return")) {
    fault = make_fault(Code::invalid_request, R"("op" of a stream request must be pull, return or throw)");
  }
  if (flow) flow->drop(fault);
  peer.post(end_record(peer, id, stream_id, fault));
}

void on_stream_response(KkrpcPeer& peer, const Value& record) {
  const auto [stream_id, done, value, error] = record.pick("sid", "d", "v", "e");
  // A late value is still read, so that the references in it are released.
  const Outcome item = attempt([&, &value = value] { return read_value(peer, value); });
  const auto flow = peer.registry().inflow<IncomingIterable>(stream_id.text());
  if (!flow) return;
  if (!error.nullish()) return flow->end(read_fault(peer, error));
  if (done.is_true()) return flow->end();
  item.fault ? flow->abort(item.fault) : flow->add(item.value);
}

}  // namespace rpcgate::dialect::kkrpc
