#include "gateway/routing/gate.hpp"

#include <vector>

#include "gateway/caller/access.hpp"
#include "gateway/link/batch.hpp"

namespace rpcgate::gateway {

// A question must not wait behind the call that it is about. Nor must a call of an upstream wait behind that
// upstream's earlier ones, since it may be part of the work on their answer.
bool Gate::is_behind_others(const Request& request, const std::string& upstream) const {
  return !request.is_question && request.caller.principal().kind != Principal::Kind::upstream &&
         lanes_.contains({&request.caller, upstream});
}

void Gate::hold(Request request, const std::string& upstream, const Rc<Promise>& answer,
                Destination proceed) {
  const Rc<Promise> result = request.result;
  if (request.call.notification && environment_.held_notifications)
    environment_.held_notifications->push_back(result);
  const RefCounted* owner =
      request.is_question ? static_cast<const RefCounted*>(result.get()) : &request.caller;
  const auto waiting = make_rc<Waiting>(std::move(request), LaneKey(owner, upstream));
  waiting->answer = answer;
  waiting->is_admitted = !answer;
  waiting->proceed = std::move(proceed);
  Lane& lane = lanes_[waiting->key];
  waiting->place = lane.insert(lane.end(), waiting);
  result->then(
      [self = Rc(this), waiting](const Outcome& outcome) { self->withdraw(*waiting, outcome.fault); });
  if (answer)
    answer->then([self = Rc(this), waiting](const Outcome& outcome) { self->on_answer(*waiting, outcome); });
}

void Gate::on_answer(Waiting& waiting, const Outcome& answer) {
  if (!waiting.proceed) return;
  const Request& request = waiting.request;
  // The caller gets only the refusal, so an exception in the asked method would otherwise leave no trace.
  if (answer.fault && answer.fault->code == Code::foreign) request.caller.disclose(answer.fault);
  if (answer.fault || !answer.value.is_true())
    return request.result->fail(access_refusal(request.caller.principal(), {}, request.name));
  waiting.is_admitted = true;
  advance(waiting.key);
}

void Gate::withdraw(Waiting& waiting, const FaultRef& cause) {
  const Rc<Promise> answer = waiting.answer;
  if (!take_out(waiting)) return;
  waiting.request.call = {};
  if (answer) cause ? answer->fail(cause) : answer->resolve({});
  advance(waiting.key);
}

Destination Gate::take_out(Waiting& waiting) {
  if (!waiting.proceed) return {};
  const auto lane = lanes_.find(waiting.key);
  lane->second.erase(waiting.place);
  if (lane->second.empty()) lanes_.erase(lane);
  waiting.answer = nullptr;
  return std::exchange(waiting.proceed, {});
}

void Gate::advance(const LaneKey& key) {
  // The frame that is being handled now is another party's, and these calls are no part of its batch.
  const BatchScope no_batch(environment_, false);
  for (auto lane = lanes_.find(key); lane != lanes_.end(); lane = lanes_.find(key)) {
    const Rc<Waiting> next = lane->second.front();
    if (!next->is_admitted) return;
    const Destination proceed = take_out(*next);
    Request request = std::move(next->request);
    if (request.result->settled()) continue;
    try {
      proceed(request);
    } catch (const Refusal& refusal) {
      request.result->fail(refusal.fault);
    }
  }
}

void Gate::fail_all(const FaultRef& cause) {
  std::vector<Rc<Waiting>> all;
  for (const auto& [key, lane] : lanes_) all.insert(all.end(), lane.begin(), lane.end());
  // All leave before any fails, since the end of one would let the next go on.
  for (const Rc<Waiting>& waiting : all) take_out(*waiting);
  for (const Rc<Waiting>& waiting : all) waiting->request.result->fail(cause);
}

}  // namespace rpcgate::gateway
