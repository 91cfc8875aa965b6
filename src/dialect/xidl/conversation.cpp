#include "dialect/xidl/conversation.hpp"

#include "core/rewrite.hpp"
#include "dialect/jsonrpc/error.hpp"
#include "dialect/xidl/peer.hpp"
#include "dialect/xidl/wrapping.hpp"

namespace rpcgate::dialect::xidl {

/// XIDL has no credit, so the only way to slow a producer is to stop reading its connection.
class Conversation::Input final : public Inflow {
 public:
  explicit Input(Conversation& conversation)
      : Inflow(conversation.peer_, conversation.peer_.runtime().unique_id()),
        conversation_(&conversation),
        owner_(conversation.peer_),
        grace_(owner_.runtime().timers) {}

  void add(const Value& item) {
    push(item);
    if (paused_ || !open() || buffered_bytes() <= budget()) return;
    paused_ = true;
    owner_.pause();
    if (owner_.setup().role == Role::upstream) watch_the_pause();
  }

 private:
  static constexpr Duration kGrace{400};

  void watch_the_pause() {
    grace_.start(kGrace, [this] {
      if (!owner_.is_shared()) return watch_the_pause();
      abort(make_fault(Code::overloaded,
                       "the stream was ended because its reader fell behind and held up other calls to the "
                       "same XIDL worker; read faster, or raise the upstream's `instances`"));
    });
  }

  void unpause() {
    grace_.stop();
    if (std::exchange(paused_, false)) owner_.resume();
  }

  void on_demand() override {
    if (buffered_bytes() <= budget() / 2) unpause();
  }

  void on_over() override { unpause(); }

  void send_cancel(const FaultRef& /*reason*/) override {
    if (!conversation_->over_) conversation_->on_input_dropped();
  }

  Rc<Conversation> conversation_;
  XidlPeer& owner_;
  Timer grace_;
  bool paused_ = false;
};

class Conversation::Output final : public Outflow {
 public:
  Output(Conversation& conversation, Rc<Stream> stream)
      : Outflow(conversation.peer_, conversation.peer_.runtime().unique_id(), std::move(stream)),
        conversation_(&conversation) {}

 private:
  bool has_credit() const override { return true; }
  bool outlives_input() const override { return true; }

  void on_item(Value item) override {
    peer().require_plain(item);
    if (conversation_->wraps_updates()) item = wrap_update(std::move(item), ++conversation_->updates_sent_);
    conversation_->send_item(std::move(item));
  }

  void on_end(FaultRef fault) override {
    if (!conversation_->over_) conversation_->send_end(fault);
    leave();
  }

  Rc<Conversation> conversation_;
};

std::optional<Frame> Frame::read(const Value& params) {
  auto [seq, kind, data, error] = params.pick("seq", "kind", "data", "err");
  if (!seq.defined() || !kind.defined()) return std::nullopt;
  return Frame{std::move(seq), std::move(kind), std::move(data), std::move(error)};
}

Conversation::Conversation(XidlPeer& peer, Terms terms)
    : peer_(peer), peer_alive_(&peer), terms_(std::move(terms)), probe_(peer.runtime().timers) {}

Conversation::~Conversation() = default;

bool Conversation::wraps_updates() const {
  return terms_.watches && !terms_.verbatim && !peer_.runtime_streams();
}

Value Conversation::open_input() {
  input_ = make_rc<Input>(*this);
  return Rc(input_)->open_stream();
}

void Conversation::open_output(Rc<Stream> stream) {
  output_ = make_rc<Output>(*this, std::move(stream));
  output_->enlist();
}

void Conversation::start_output() {
  if (const Rc<Outflow> output = output_) output->pump();
}

void Conversation::accept_frames(std::int64_t last_seq) { received_seq_ = last_seq; }

void Conversation::on_frame(const Frame& frame, const jsonrpc::ReturnAddress& address) {
  const Outcome outcome = attempt([&] { return apply(frame), Value::null(); });
  peer_.respond(address, outcome);
  // Without an id there is no other way to tell the sender, and a caller would never hear of an upstream's.
  if (outcome.fault && (!address.wanted || peer_.setup().role == Role::upstream)) fail(outcome.fault);
}

void Conversation::apply(const Frame& frame) {
  if (!received_seq_) return;
  const std::int64_t seq = frame.seq.as_integer().value_or(0);
  if (seq < 1) refuse(Code::invalid_request, R"(a stream frame's "seq" must be an integer, from 1 up)");
  if (seq == received_seq_) return;
  if (seq < received_seq_) {
    refuse(Code::invalid_request, "the stream of '", excerpt(method()), "' stepped back from seq ",
           *received_seq_, " to ", seq);
  }
  const std::string kind = frame.kind.text();
  if (kind == "next" && input_ended_)
    refuse(Code::invalid_request, "the stream of '", excerpt(method()), "' got an item after its end");
  if (kind != "next" && kind != "complete" && kind != "error" && kind != "cancel" && kind != "ack" &&
      kind != "heartbeat") {
    refuse(Code::invalid_request,
           R"(a stream frame's "kind" must be next, complete, error, cancel, ack or heartbeat)");
  }
  received_seq_ = seq;
  if (kind == "next") on_item(frame.data.defined() ? frame.data : Value::null());
  if (kind == "complete") on_end({});
  if (kind == "error")
    on_end(frame.error.nullish() ? Fault{.message = "the stream failed"}
                                 : peer_.attribute(jsonrpc::read_error(frame.error)).fault);
  if (kind == "cancel") on_cancel();
}

void Conversation::on_item(const Value& item) {
  if (const Rc<Inflow> input = input_)
    static_cast<Input&>(*input).add(wraps_updates() ? unwrap_update(item) : item);
}

void Conversation::on_end(const FaultRef& fault) {
  if (over_ || std::exchange(input_ended_, true)) return;
  // The conversation makes way first, since the reader may at once call the same method again.
  const Rc<Inflow> input = std::move(input_);
  on_input_ended(fault);
  if (input) input->end(fault);
}

void Conversation::on_cancel() {
  finish(Fault{.name = "AbortError",
               .message = concat("the stream of '", excerpt(method()), "' was cancelled")});
}

void Conversation::fail(const FaultRef& fault) {
  if (over_) return;
  report_failure(fault);
  finish(fault);
}

void Conversation::finish(const FaultRef& reason) {
  if (std::exchange(over_, true)) return;
  peer_.runtime().deferred.delete_later(Rc(this));
  peer_.forget(*this);
  probe_.stop();
  if (const Rc<Outflow> output = std::move(output_)) output->drop(reason);
  if (const Rc<Inflow> input = std::move(input_)) input->end(reason);
  if (const Rc<Promise> call = std::move(call_)) call->fail(reason);
  if (peer_.runtime_streams() && peer_.is_handed_over() && peer_.link()) peer_.link()->retire();
}

void Conversation::probe_while_silent() {
  constexpr Duration kSilence{500};
  if (peer_.runtime_streams()) return;
  probe_.start(kSilence, [this, sent = sent_seq_] {
    if (sent == sent_seq_ && output_) send_frame("push", "heartbeat"_json);
    probe_while_silent();
  });
}

void Conversation::send_frame(std::string_view control, Value kind, std::optional<Member> payload) {
  std::vector<Member> members{{"seq"_json, Value::integer(sent_seq_ + 1)}, {"kind"_json, std::move(kind)}};
  if (payload) members.push_back(std::move(*payload));
  peer_.notify(concat(method(), '.', control), Value::object(std::move(members)));
  ++sent_seq_;
}

void Conversation::send_item(Value item) {
  if (!item.defined()) item = Value::null();
  if (peer_.runtime_streams()) return peer_.send(item);
  send_frame("push", "next"_json, Member{"data"_json, std::move(item)});
}

void Conversation::send_end(const FaultRef& fault) {
  if (std::exchange(output_ended_, true)) return;
  output_ = nullptr;
  if (!peer_.runtime_streams()) {
    fault ? send_frame("close", "error"_json, Member{"err"_json, peer_.write_fault(*peer_.disclose(fault))})
          : send_frame("close", "complete"_json);
  } else if (peer_.link()) {
    fault ? peer_.link()->reset(peer_.disclose(fault)) : peer_.link()->end_output();
  }
  if (!over_) on_output_ended(fault);
}

void Conversation::send_cancel() {
  if (!peer_.runtime_streams()) return send_frame("cancel", "cancel"_json);
  if (peer_.link()) peer_.link()->reset(make_fault(Code::upstream_unavailable, "the stream was cancelled"));
}

}  // namespace rpcgate::dialect::xidl
