#include "dialect/capnweb/pipes.hpp"

#include "dialect/capnweb/peer.hpp"
#include "dialect/capnweb/writer.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// This much is sent ahead of the answers.
constexpr std::size_t kPipeWindow = Stream::kBudget / 2;
constexpr std::size_t kMostUnansweredWrites = 256;

}  // namespace

Pipe::Pipe(CapnWebPeer& peer, std::int64_t id)
    : Inflow(peer, peer.runtime().unique_id()), owner_(peer), id_(id) {}

void Pipe::call(const std::string& method, const Value& argument, const Value& expression,
                const Rc<Promise>& result) {
  carries_results_ = carries_results_ || argument.has(kPending);
  if (forbids_results_) forbid_results();
  if (backlog_ && backlog_->settled()) backlog_ = nullptr;
  if (!backlog_ && !argument.has(kPending)) return apply(method, argument, expression, result);
  const Value earlier = backlog_ ? Value::pending(backlog_) : Value();
  const Rc<Promise> step = backlog_ = make_promise(peer().runtime());
  step->then([self = Rc(this), result](const Outcome& outcome) {
    if (!outcome.fault) return;
    self->abort(outcome.fault);
    result->fail(outcome.fault);
  });
  peer().served().track(step);
  if (step->settled()) return;
  when_ready(
      peer().runtime(), Value::array({earlier, argument}),
      [self = Rc(this), method, expression, sent = argument.weight(), result, step](const Outcome& ready) {
        if (step->settled()) return;
        const Value whole = ready.value.at(1);
        const FaultRef fault =
            ready.fault ? ready.fault : self->owner_.graph().reuse().admit_arguments(sent, whole, result);
        if (fault) return step->fail(fault);
        self->apply(method, whole, expression, result);
        step->resolve({});
      });
}

void Pipe::forbid_results() {
  forbids_results_ = true;
  if (carries_results_)
    refuse(Code::invalid_params, "the bytes of a Blob must be sent, and cannot be results");
}

void Pipe::apply(const std::string& method, const Value& argument, const Value& expression,
                 const Rc<Promise>& result) {
  if (method == "abort") {
    end(value_as_fault(argument, expression));
  } else if (method != "write" && method != "close") {
    result->fail(type_error(concat("a pipe has write, close and abort, but no '", excerpt(method), "'")));
  } else if (!open()) {
    result->fail(cancelled_ ? cancelled_ : type_error("the stream has already ended"));
  } else if (method == "close") {
    end();
  } else {
    unanswered_.push(result);
    push(argument);
    return on_demand();
  }
  result->resolve({});
}

void Pipe::on_demand() {
  // Only a rejected write cancels an idle producer, so the last one waits until the reader has taken it.
  while (unanswered_.size() > (reader_caught_up() ? 0U : 1U) && buffered_bytes() < budget() / 2)
    unanswered_.pop()->resolve({});
}

void Pipe::on_released() {
  const auto give_up = [self = Rc(this)](const Outcome&) {
    self->end(
        make_fault(Code::upstream_unavailable, "the stream's producer let go of it without closing it"));
  };
  backlog_ ? backlog_->then(give_up) : give_up(Value());
}

void Pipe::on_over() {
  // A stream that its producer has ended is still open here; one that was cancelled is not.
  if (!open()) return;
  for (const Rc<Promise>& write : unanswered_.pop_all()) write->resolve({});
}

void Pipe::send_cancel(const FaultRef& reason) {
  cancelled_ = reason ? reason : Fault{.name = "AbortError", .message = "the stream's reader cancelled it"};
  // An idle producer would keep its pipe for ever, on a connection that other callers need.
  if (unanswered_.empty() && owner_.setup().role == Role::upstream && owner_.exports().find(id_))
    owner_.exports().report_broken(id_, cancelled_);
  for (const Rc<Promise>& write : unanswered_.pop_all()) write->fail(cancelled_);
}

PipeWriter::PipeWriter(CapnWebPeer& peer, std::int64_t id, Rc<Stream> stream)
    : Outflow(peer, std::to_string(id), std::move(stream)), owner_(peer), id_(id) {}

bool PipeWriter::has_credit() const {
  return owner_.setup().one_shot || (unanswered_ < kMostUnansweredWrites && unanswered_bytes_ < kPipeWindow);
}

void PipeWriter::call(const std::string& method, Value arguments) {
  const std::size_t bytes = arguments.weight();
  owner_.stream_to_pipe(id_, {.path = {method}, .params = std::move(arguments)}, bytes);
  ++unanswered_;
  unanswered_bytes_ += bytes;
}

void PipeWriter::on_item(Value item) { call("write", Value::array({std::move(item)})); }

void PipeWriter::on_end(FaultRef fault) {
  await_consumer();
  const bool gets_answers = !owner_.setup().one_shot;
  if (fault) {
    failure_ = std::move(fault);
    if (unanswered_ == 0 || !gets_answers) send_abort(failure_);
    return;
  }
  closing_ = true;
  if (attempt([&] { return call("close", Value::literal("[]")), Value(); }).fault || !gets_answers) leave();
}

void PipeWriter::on_cut_off(FaultRef fault) { closing_ ? leave() : send_abort(fault); }

void PipeWriter::send_abort(const FaultRef& fault) {
  // If even this is refused, the release that follows aborts the stream too.
  attempt([&] { return call("abort", Value::array({fault_as_value(*owner_.disclose(fault))})), Value(); });
  leave();
}

void PipeWriter::on_answer(std::size_t bytes, const FaultRef& fault) {
  if (fault) return drop(fault);
  --unanswered_;
  unanswered_bytes_ -= bytes;
  note_progress();
  if (!closing_ && !failure_) return resume();
  if (unanswered_ == 0) closing_ ? leave() : send_abort(failure_);
}

void PipeWriter::on_over() { owner_.release(id_, 1); }

Value send_through_pipe(CapnWebPeer& peer, Rc<Stream> stream, OutgoingMessage& outgoing) {
  stream->require_unclaimed();
  const std::int64_t id = peer.open_pipe();
  outgoing.add(make_rc<PipeWriter>(peer, id, std::move(stream)), true);
  return Value::array({"readable"_json, Value::integer(id)});
}

}  // namespace rpcgate::dialect::capnweb
