#include "dialect/awaited_replies.hpp"

#include "dialect/cancellation.hpp"
#include "dialect/peer_core.hpp"

namespace rpcgate::dialect {

void AwaitedReplies::add(std::string id, SentRequest request) {
  const Rc<Promise> result = request.result;
  // No reply can come once the input has ended, which may happen while the request is being sent.
  if (peer_.input_ended()) return result->fail(peer_.input_ended());
  if (first_) {
    others_.emplace(id, std::move(request));
  } else {
    first_ = {id, std::move(request)};
  }
  result->then([peer = Rc(&peer_), id = std::move(id), &result = *result](const Outcome& outcome) {
    // An id that the caller chose may by now belong to a later request.
    const SentRequest* awaited = peer->replies().find(id);
    if (!awaited || awaited->result.get() != &result) return;
    peer->replies().take(id);
    if (!peer->setup().one_shot) (outcome.fault ? peer->replies().failed_ : peer->replies().ignored_).add(id);
    if (Cancellation* cancellation = Cancellation::in(outcome))
      peer->replies().protocol_.on_cancelled(id, *cancellation);
  });
}

const SentRequest* AwaitedReplies::find(const std::string& id) const {
  if (first_ && first_->id == id) return &first_->request;
  const auto entry = others_.find(id);
  return entry == others_.end() ? nullptr : &entry->second;
}

std::vector<std::string> AwaitedReplies::ids() const {
  std::vector<std::string> ids;
  if (first_) ids.push_back(first_->id);
  for (const auto& [id, request] : others_) ids.push_back(id);
  return ids;
}

std::optional<SentRequest> AwaitedReplies::take(const std::string& id) {
  if (first_ && first_->id == id) {
    std::optional<SentRequest> request = std::move(first_->request);
    first_.reset();
    return request;
  }
  auto entry = others_.extract(id);
  return entry ? std::optional(std::move(entry.mapped())) : std::nullopt;
}

std::optional<SentRequest> AwaitedReplies::take_only() {
  if (!peer_.setup().one_shot || others_.size() != (first_ ? 0 : 1)) return std::nullopt;
  return take(std::string(first_ ? first_->id : others_.begin()->first));
}

void AwaitedReplies::report_unclaimed(const std::string& id, const FaultRef& fault) const {
  if (Link* link = peer_.link()) link->on_unclaimed_reply(id, fault, ignored_.contains(id));
}

void AwaitedReplies::fail_all(const FaultRef& reason) {
  if (empty()) return;
  const std::optional<Entry> first = std::exchange(first_, std::nullopt);
  const auto others = std::exchange(others_, {});
  if (first) first->request.result->fail(reason);
  for (const auto& [id, request] : others) request.result->fail(reason);
}

void AwaitedReplies::extend_timeouts() {
  if (first_) first_->request.result->extend_timeout();
  for (const auto& [id, request] : others_) request.result->extend_timeout();
}

void AwaitedReplies::extend_timeout_of(const std::string& id) {
  if (const SentRequest* request = find(id)) return request->result->extend_timeout();
  if (id.empty() && others_.size() == (first_ ? 0 : 1)) extend_timeouts();
}

void AwaitedReplies::end_pipelining() {
  if (first_) first_->request.result->pipeline_to(nullptr);
  for (const auto& [id, request] : others_) request.result->pipeline_to(nullptr);
}

}  // namespace rpcgate::dialect
