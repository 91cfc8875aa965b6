#include "dialect/jsonrpc/flows.hpp"

#include <list>

#include "core/queue.hpp"
#include "core/rewrite.hpp"
#include "dialect/jsonrpc/error.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect::jsonrpc {
namespace {

constexpr std::string_view kNext = "kotlinx.rpc.jsonrpc.internal.nextFlowValue";
constexpr std::string_view kCancel = "kotlinx.rpc.jsonrpc.internal.cancelFlow";
constexpr int kComplete = -32001;
/// How far a reader pulls ahead.
constexpr std::size_t kMostPulls = 16;

FaultRef completion() {
  return Fault{.message = "the flow is complete", .fields = Value::literal(R"({"code":-32001})")};
}

/// A reader takes -32001 for the end of the flow, so a failure with that code gets another.
FaultRef as_failure(const FaultRef& fault) {
  if (code_of(*fault) != kComplete) return fault;
  Fault recoded = *fault;
  recoded.fields = with_member(fault->fields, "code"_json, Value::integer(kServerError));
  return recoded;
}

FaultRef abridged(const Fault& fault) {
  return Fault{.code = fault.code,
               .name = excerpt(fault.name),
               .message = excerpt(fault.message),
               .fields = Value::object({{"code"_json, Value::integer(code_of(fault))}})};
}

class IncomingFlow final : public Inflow {
 public:
  IncomingFlow(EnvelopePeer& peer, const Value& id)
      : Inflow(peer, std::string(id.json())),
        owner_(peer),
        params_(peer.setup().dialect.param_style == ParamStyle::named
                    ? Value::object({{"id"_json, id.compacted()}})
                    : Value::array({id.compacted()})) {}

 private:
  void on_demand() override {
    for (std::size_t count = window_.grant(buffered_items(), budget()); count > 0 && open(); --count) pull();
  }

  void pull() {
    const Rc<Promise> reply = make_promise(owner_.runtime());
    pulls_.push(reply);
    reply->then([self = Rc(this)](const Outcome&) { self->take_replies(); });
    try {
      owner_.request(kNext, params_, reply);
    } catch (const Refusal& refusal) {
      reply->fail(refusal.fault);
    }
  }

  /// Items go in the order of the pulls, however the replies arrive.
  void take_replies() {
    while (!pulls_.empty() && pulls_.front()->settled()) {
      const Outcome reply = pulls_.pop()->outcome();
      if (!reply.fault) {
        window_.spend(reply.value.weight());
        push(reply.value);
      } else if (code_of(*reply.fault) == kComplete) {
        end();
      } else {
        // A fault of our own, such as an unreadable item, leaves the producer running.
        reply.fault->code == Code::foreign ? end(reply.fault) : abort(reply.fault);
      }
    }
  }

  void send_cancel(const FaultRef& /*reason*/) override { owner_.request_and_forget(kCancel, params_); }

  void on_over() override {
    for (const Rc<Promise>& reply : pulls_.pop_all()) reply->resolve({});
  }

  EnvelopePeer& owner_;
  Value params_;
  CreditWindow window_{kMostPulls};
  Queue<Rc<Promise>> pulls_;
};

class OutgoingFlow final : public Outflow {
 public:
  OutgoingFlow(EnvelopePeer& peer, const std::string& id, Rc<Stream> stream, RecentIds& completed)
      : Outflow(peer, id, std::move(stream)), owner_(peer), id_(id), completed_(completed) {}

  void on_pull(const ReturnAddress& address, Counter& all_pulls) {
    if (pulls_.size() >= owner_.served().limit()) {
      refuse(Code::overloaded, "this flow already has ", pulls_.size(),
             " pulls waiting (limits.calls_per_connection)");
    }
    // Each flow keeps its usual window, however many pulls the others have.
    if (pulls_.size() >= kMostPulls &&
        static_cast<std::size_t>(all_pulls.value()) >= owner_.served().limit()) {
      refuse(Code::overloaded, "this connection already has ", all_pulls.value(),
             " pulls waiting (limits.calls_per_connection)");
    }
    pulls_.push_back({address, Tally(all_pulls)});
    ending_ ? leave() : pump();
  }

  void on_cancel() {
    ending_ = completion();
    drop();
  }

 private:
  struct Pull {
    ReturnAddress address;
    Tally waiting;
  };

  bool has_credit() const override { return !pulls_.empty(); }

  void on_item(Value item) override {
    owner_.require_plain(item);
    Pull pull = std::move(pulls_.front());
    pulls_.pop_front();
    try {
      owner_.respond(pull.address, std::move(item));
    } catch (const Refusal&) {
      pulls_.push_front(std::move(pull));
      throw;
    }
  }

  /// The end is the answer to a pull, so it may have to wait for one.
  void on_end(FaultRef fault) override {
    ending_ = fault ? as_failure(fault) : completion();
    pulls_.empty() ? await_consumer() : leave();
  }

  void on_cut_off(FaultRef fault) override {
    ending_ = as_failure(fault);
    leave();
  }

  void on_over() override {
    if (!ending_) return;
    if (code_of(*ending_) == kComplete) completed_.add(id_);
    FaultRef ending = ending_;
    for (const Pull& pull : std::exchange(pulls_, {})) {
      if (attempt([&] { return owner_.respond(pull.address, ending), Value(); }).fault)
        owner_.respond(pull.address,
                       make_fault(Code::too_large, "the flow failed with an error too large to send"));
      // The first pull ends the flow, so a large error need not be repeated whole for the others.
      if (ending->weight() > 4 * kKiB) ending = abridged(*ending);
    }
  }

  EnvelopePeer& owner_;
  std::string id_;
  RecentIds& completed_;
  std::list<Pull> pulls_;
  FaultRef ending_;
};

Value flow_id_in(const Value& params) {
  const std::vector<Member> members = params.members();
  Value id = members.size() == 1 ? members[0].value : params.at(0);
  if (!Flows::is_id(id)) refuse(Code::invalid_params, "the flow's id must be the only parameter");
  return id;
}

}  // namespace

Value Flows::receive(const Value& id) {
  require_lasting_link(peer_.setup(), "a stream");
  return make_rc<IncomingFlow>(peer_, id)->open_stream();
}

Value Flows::offer(Rc<Stream> stream, OutgoingMessage& outgoing) {
  const std::string id = std::to_string(++last_id_);
  outgoing.add(make_rc<OutgoingFlow>(peer_, id, std::move(stream), completed_));
  return Value::from_json(id);
}

bool Flows::is_control(std::string_view method) { return method == kNext || method == kCancel; }

bool Flows::handle(const IncomingRequest& request) {
  if (!is_control(request.method)) return false;
  const bool pulls = request.method == kNext;
  const std::string id(flow_id_in(request.params).json());
  const auto flow = peer_.registry().outflow<OutgoingFlow>(id);
  if (!pulls) {
    if (flow) flow->on_cancel();
    peer_.respond(request.address, Value::null());
  } else if (!flow) {
    if (completed_.contains(id)) throw Refusal(completion());
    refuse(Code::invalid_params, "no flow ", excerpt(id), " is open on this connection");
  } else if (request.address.wanted) {
    flow->on_pull(request.address, pulls_);
  }
  return true;
}

}  // namespace rpcgate::dialect::jsonrpc
