#include "dialect/capnweb/peer.hpp"

#include <algorithm>

#include "core/refusals.hpp"
#include "dialect/capnweb/evaluator.hpp"
#include "dialect/capnweb/message_size.hpp"
#include "dialect/capnweb/pipes.hpp"
#include "dialect/capnweb/writer.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

bool says_not_a_function(const Fault& fault, const Path& path) {
  if (path.empty() || fault.name != "TypeError") return false;
  if (fault.message == concat("'", join_path(path), "' is not a function.")) return true;
  return std::any_of(path.begin() + 1, path.end(), [&](const std::string& segment) {
    return fault.message == concat("Cannot read properties of undefined (reading '", segment, "')");
  });
}

/// The capnweb package words it so when a call has succeeded, but its result cannot be sent.
bool says_not_serializable(const Fault& fault) {
  return fault.name == "TypeError" && fault.message.starts_with("Cannot serialize value");
}

/// An error expression, with the stack in its place.
Value with_stack(const Value& error, const std::string& stack) {
  std::vector<Value> parts = error.items();
  parts.resize(std::max<std::size_t>(parts.size(), 4));
  parts[3] = Value::string(stack);
  return Value::array(std::move(parts));
}

}  // namespace

void CapnWebPeer::on_message(const Value& message) {
  try {
    if (dispatch(message.items())) return;
    if (setup().skips_stray_output) return link()->on_skipped(message, "not a message");
    refuse(
        Code::invalid_request,
        "not a Cap'n Web message: an array of push, pull, resolve, reject, release, stream, pipe or abort, "
        "and its operands");
  } catch (const Refusal& refusal) {
    abort(refusal.fault);
  }
}

bool CapnWebPeer::dispatch(const std::vector<Value>& parts) {
  if (parts.empty()) return false;
  const Value& type = parts[0];
  const auto id = parts.size() > 1 ? parts[1].as_integer() : std::nullopt;
  if (type.equals("push") && parts.size() > 1) {
    exports_.add_result(evaluate_call(parts[1], false), parts[1]);
  } else if (type.equals("pull") && id) {
    on_pull(*id);
  } else if ((type.equals("resolve") || type.equals("reject")) && id && parts.size() > 2) {
    on_settled(*id, parts[2], type.equals("reject"));
  } else if (type.equals("release") && id && parts.size() > 2) {
    exports_.release(*id, parts[2].as_integer().value_or(-1));
  } else if (type.equals("stream") && parts.size() > 1) {
    answer_stream(evaluate_call(parts[1], true));
  } else if (type.equals("pipe")) {
    on_pipe();
  } else if (type.equals("abort") && parts.size() > 1) {
    const Fault cause = value_as_fault(Evaluator(*this, false).evaluate(parts[1]), parts[1]);
    link()->disconnect(
        make_fault(Code::upstream_unavailable, "it aborted the session: ", excerpt(cause.message, kKiB)));
  } else {
    return false;
  }
  // Refused results still take an entry each until they are released.
  if (exports_.size() > 2 * budget().limit() + runtime().limits.batch) throw Refusal(budget().exceeded());
  return true;
}

Operand CapnWebPeer::evaluate_call(const Value& expression, bool queues) {
  if (setup().one_shot && !queues && ++pushes_ > runtime().limits.batch)
    throw Refusal(batch_too_long("pushes", runtime().limits));
  try {
    Evaluator evaluator(*this, queues);
    // The entry that a push takes counts too.
    if (!queues) evaluator.reserve_reference();
    Operand result = evaluator.evaluate_operand(expression);
    if (result.value.is(Kind::pending) && evaluator.started_calls()) return result;
    evaluator.require_room();
    if (result.value.is(Kind::pending)) return tracked_alias(std::move(result));
    const Rc<Promise> promise = make_promise(runtime());
    if (result.value.has(kPending)) served().track(promise);
    promise->resolve(result.value);
    return Operand(Value::pending(promise));
  } catch (const Refusal& refusal) {
    if (refusal.fault->code == Code::invalid_request) throw;
    return failed(refusal.fault);
  }
}

Operand CapnWebPeer::tracked_alias(Operand result) {
  const Rc<Promise> original = result.value.promise();
  if (original->settled()) return result;
  const Rc<Promise> node = make_promise(runtime());
  served().track(node);
  if (node->settled()) return Operand(Value::pending(node));
  original->then([node](const Outcome&) { node->resolve({}); });
  return result;
}

void CapnWebPeer::count_call() {
  if (setup().one_shot && ++calls_ > runtime().limits.batch)
    throw Refusal(batch_too_long("calls", runtime().limits));
}

Rc<MapBudget> CapnWebPeer::map_budget() {
  if (!setup().one_shot) return make_rc<MapBudget>();
  if (!batch_budget_) batch_budget_ = make_rc<MapBudget>();
  return batch_budget_;
}

FaultRef CapnWebPeer::admit_answer(const Outcome& outcome) {
  return graph_.reuse().admit_answer(outcome.fault ? outcome.fault->weight() : outcome.value.weight());
}

Operand CapnWebPeer::failed(const FaultRef& fault) {
  const Rc<Promise> promise = make_promise(runtime());
  promise->fail(fault);
  return Operand(Value::pending(promise));
}

void CapnWebPeer::on_pipe() {
  const auto pipe = make_rc<Pipe>(*this, exports_.next_id());
  exports_.add_pipe(pipe, pipe->open_stream());
  if (budget().held() > budget().limit()) pipe->abort(budget().exceeded());
}

void CapnWebPeer::on_pull(std::int64_t id) {
  Exports::Entry* entry = exports_.find(id);
  if (!entry || !entry->operand.value.is(Kind::pending))
    refuse(Code::invalid_request, "no such result on the export table: ", id);
  exports_.callbacks().forget(id);
  if (std::exchange(entry->pulled, true)) return;
  served().answer(entry->operand.value.promise(), [this, id](const Outcome& outcome) {
    if (exports_.find(id)) send_outcome(id, outcome);
  });
}

void CapnWebPeer::answer_stream(const Operand& result) {
  served().answer(result.value.promise(),
                  [this, id = exports_.skip_id()](const Outcome& outcome) { send_outcome(id, outcome); });
}

void CapnWebPeer::send_outcome(std::int64_t id, const Outcome& outcome) {
  OutgoingMessage outgoing(*this);
  Value expression = outcome.fault ? write_fault(*disclose(outcome.fault))
                                   : ExpressionWriter(*this, outgoing).write(outcome.value);
  outgoing.send(Value::array(
      {outcome.fault ? "reject"_json : "resolve"_json, Value::integer(id), std::move(expression)}));
}

Value CapnWebPeer::write_fault(const Fault& fault) const {
  Value expression = ExpressionWriter().write(fault_as_value(fault));
  return runtime().debug && !fault.stack.empty() && !fault.thrown ? with_stack(expression, fault.stack)
                                                                  : expression;
}

void CapnWebPeer::on_settled(std::int64_t id, const Value& expression, bool rejected) {
  if (id > last_import_) refuse(Code::invalid_request, "no such entry on the import table: ", id);
  // A late value is still read, so that the references in it are released.
  Outcome outcome = attempt(
      [&] { return budget().within_limit([&] { return Evaluator(*this, false).evaluate(expression); }); });
  if (outcome.fault && outcome.fault->code == Code::invalid_request && setup().role == Role::caller)
    throw Refusal(outcome.fault);
  if (outcome.fault && outcome.fault->code != Code::overloaded) outcome = unreadable_reply(outcome.fault);
  if (rejected && !outcome.fault) outcome = value_as_fault(outcome.value, expression);
  settle_import(id, std::move(outcome));
}

void CapnWebPeer::settle_import(std::int64_t id, Outcome outcome) {
  if (const auto write = writes_.extract(id)) {
    if (const auto writer = registry().outflow<PipeWriter>(std::to_string(write.mapped().pipe)))
      writer->on_answer(write.mapped().bytes, outcome.fault);
  } else if (const auto request = replies().take(std::to_string(id))) {
    if (outcome.fault && says_not_a_function(*outcome.fault, request->path))
      outcome = missing_method(request->path);
    if (outcome.fault) outcome = attribute(outcome, request->path);
    if (outcome.fault && says_not_serializable(*outcome.fault)) {
      Fault fault = *outcome.fault;
      fault.code = Code::untranslatable;
      outcome = std::move(fault);
    }
    request->result->settle(std::move(outcome));
  } else {
    if (id > 0) replies().report_unclaimed(std::to_string(id), outcome.fault);
    if (outcome.fault) on_broken(id, outcome.fault);
  }
}

void CapnWebPeer::on_broken(std::int64_t id, const FaultRef& cause) {
  if (const auto writer = registry().outflow<PipeWriter>(std::to_string(id))) return writer->drop(cause);
  if (const auto stub = stubs_.find(id); stub != stubs_.end()) stub->second->break_with(cause);
}

bool CapnWebPeer::skip_write(const Value& expression, const FaultRef& fault) {
  const auto id = expression.at(1).as_integer();
  if (!id || !expression.at(0).equals("pipeline")) return false;
  // The stream must fail, or its reader would never learn that an item is missing.
  if (const Exports::Entry* entry = exports_.find(*id); entry && entry->pipe) Rc(entry->pipe)->abort(fault);
  answer_stream(failed(fault));
  if (*id < 0) exports_.revoke(*id, fault);
  return true;
}

std::optional<std::string> CapnWebPeer::reply_id_in(const Value& outline) const {
  const Value type = outline.at(0);
  const auto id = outline.at(1).as_integer();
  if (!id || !(type.equals("resolve") || type.equals("reject"))) return std::nullopt;
  return std::to_string(*id);
}

void CapnWebPeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  const Value type = outline.at(0);
  const auto id = outline.at(1).as_integer();
  if ((type.equals("resolve") || type.equals("reject")) && id)
    return settle_import(*id, unreadable_reply(fault));
  if (type.equals("stream") && setup().role == Role::upstream && skip_write(outline.at(1), fault)) return;
  // A push that is only too large or too deep still takes its id, so the session can go on.
  if (type.equals("push") && (fault->code == Code::too_large || setup().skips_stray_output)) {
    exports_.add_result(failed(fault), outline.at(1));
    if (exports_.size() <= 2 * budget().limit()) return;
  }
  if (!setup().skips_stray_output || type.equals("stream") || type.equals("push")) abort(fault);
}

void CapnWebPeer::require_readable(const Value& message) const {
  // The capnweb package limits the size of a message only where messages are text.
  if (setup().codec == "json") require_readable_size(message);
}

bool CapnWebPeer::send_abort(const Fault& cause) {
  post(Value::array({"abort"_json, write_fault(cause)}));
  return true;
}

void CapnWebPeer::abort(const FaultRef& fault) {
  send_abort(*fault);
  if (!link()) return;
  link()->on_fault_sent(fault);
  link()->disconnect(fault);
}

void CapnWebPeer::on_close(const FaultRef& /*reason*/) {
  graph_.clear();
  writes_.clear();
  exports_.clear();
}

void CapnWebPeer::push(std::int64_t id, Call call, const Rc<Promise>& result) {
  OutgoingMessage outgoing(*this, call.lender);
  const Value message = Value::array({"push"_json, ExpressionWriter(*this, outgoing).write_call(id, call)});
  outgoing.require_room();
  send(message);
  const std::int64_t result_id = ++last_import_;
  outgoing.mark_sent();
  // A burst of callbacks must not wait for answers that nobody wants.
  if (call.notification && id != 0) {
    release(result_id, 1);
    return result->resolve({});
  }
  outgoing.take_back_on_fault(result);
  pull(result_id, {result, id == 0 ? std::move(call.path) : Path()});
}

void CapnWebPeer::push_expression(Value expression, const Rc<Promise>& result) {
  send(Value::array({"push"_json, std::move(expression)}));
  pull(++last_import_, {result});
}

void CapnWebPeer::pull(std::int64_t id, SentRequest request) {
  const Rc<Promise> result = request.result;
  post(Value::array({"pull"_json, Value::integer(id)}));
  replies().add(std::to_string(id), std::move(request));
  result->pipeline_to(make_rc<Stub>(*this, id));
}

std::int64_t CapnWebPeer::open_pipe() {
  send(Value::literal(R"(["pipe"])"));
  return ++last_import_;
}

void CapnWebPeer::stream_to_pipe(std::int64_t pipe, const Call& call, std::size_t bytes) {
  OutgoingMessage outgoing(*this);
  const Value message =
      Value::array({"stream"_json, ExpressionWriter(*this, outgoing).write_call(pipe, call)});
  outgoing.require_room();
  send(message);
  writes_.emplace(++last_import_, Write{pipe, bytes});
  outgoing.mark_sent();
}

void CapnWebPeer::release(std::int64_t id, std::int64_t count) {
  // Id 0 is the other side's main interface, whose release would end the session.
  if (id != 0) post(Value::array({"release"_json, Value::integer(id), Value::integer(count)}));
}

void CapnWebPeer::release_later(std::int64_t id, std::int64_t count) {
  releases_.push({id, count});
  schedule_releases();
}

void CapnWebPeer::send_releases() {
  while (!releases_.empty()) {
    const auto [id, count] = releases_.pop();
    release(id, count);
  }
}

Rc<Promise> CapnWebPeer::await_promise(std::int64_t id) {
  if (id >= 0 || replies().contains(std::to_string(id)))
    refuse(Code::invalid_request, "a promise needs a new, negative id");
  Rc<Promise> promise = make_promise(runtime());
  // A promise outlives the message that named it, even if that is refused.
  if (budget().full()) {
    release(id, 1);
    promise->fail(budget().exceeded());
    return promise;
  }
  const Duration timeout = setup().timeout.value_or(runtime().limits.idle_timeout);
  promise->set_timeout(timeout, [timeout] {
    return FaultRef(
        make_fault(Code::upstream_timeout, "a promise was not resolved within ", format_duration(timeout)));
  });
  replies().add(std::to_string(id), {promise});
  promise->pipeline_to(make_rc<Stub>(*this, id));
  return promise;
}

}  // namespace rpcgate::dialect::capnweb
