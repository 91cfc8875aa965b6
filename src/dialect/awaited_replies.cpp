#include "dialect/awaited_replies.hpp"

#include "dialect/peer_core.hpp"

namespace rpcgate::dialect {

void AwaitedReplies::add(std::string id, SentRequest request) {
  const Rc<Promise> result = request.result;
  // A link may end while the request is being sent.
  if (peer_.closed()) return result->fail(peer_.input_ended());
  requests_.emplace(id, std::move(request));
  result->then([peer = Rc(&peer_), id = std::move(id), &result = *result](const Outcome&) {
    auto& requests = peer->replies().requests_;
    const auto entry = requests.find(id);
    // An id that the caller chose may by now belong to a later request.
    if (entry != requests.end() && entry->second.result.get() == &result) requests.erase(entry);
  });
}

std::optional<SentRequest> AwaitedReplies::take(const std::string& id) {
  auto entry = requests_.extract(id);
  return entry ? std::optional(std::move(entry.mapped())) : std::nullopt;
}

std::optional<SentRequest> AwaitedReplies::take_only() {
  if (!peer_.setup().one_shot || requests_.size() != 1) return std::nullopt;
  return std::move(requests_.extract(requests_.begin()).mapped());
}

void AwaitedReplies::fail_all(const FaultRef& reason) {
  if (requests_.empty()) return;
  for (auto& [id, request] : std::exchange(requests_, {})) request.result->fail(reason);
}

void AwaitedReplies::end_pipelining() {
  for (auto& [id, request] : requests_) request.result->pipeline_to(nullptr);
}

}  // namespace rpcgate::dialect
