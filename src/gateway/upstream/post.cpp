#include "gateway/upstream/post.hpp"

#include <limits>

#include "gateway/link/wire.hpp"
#include "json/walk.hpp"
#include "transport/http/parser.hpp"

namespace rpcgate::gateway {

using transport::HttpReply;

Post::Post(const Instance::Setup& setup, FaultRef over)
    : environment_(setup.environment),
      name_(setup.name),
      over_(std::move(over)),
      binding_(*setup.config.wire.dialect->http),
      codec_(codec_of(setup.config.wire)),
      body_(binding_, codec_),
      peer_(setup.config.wire.dialect->make_peer({.runtime = setup.environment.runtime,
                                                  .link = *this,
                                                  .dialect = *setup.config.wire.dialect,
                                                  .root = setup.root,
                                                  .role = dialect::Role::upstream,
                                                  .options = setup.config.wire.options,
                                                  .codec = codec_.name,
                                                  .timeout = setup.config.timeout,
                                                  .one_shot = true,
                                                  .skips_stray_output = true,
                                                  .trusts_context = setup.config.wire.trusts_context})) {}

void Post::write(Call call, const Rc<Promise>& result) {
  result_ = result;
  sealed_ = false;
  notification_ = call.notification;
  // A peer counts a notification as done once written, but here it has yet to be posted.
  const Rc<Promise> outcome = notification_ ? make_promise(peer_->runtime()) : result_;
  peer_->call(std::move(call), outcome);
  size_of_call_ = body_.size();
  if (notification_ && body_.size() == 0) result_->resolve(Value::pending(outcome));
}

void Post::write_batch(std::vector<BatchedCall> calls, const Rc<Promise>& all_ended) {
  result_ = all_ended;
  sealed_ = false;
  notification_ = false;
  batch_.emplace();
  for (BatchedCall& each : calls) {
    const bool notification = each.call.notification;
    entries_.push_back({each.result, notification});
    const Rc<Promise> outcome = notification ? make_promise(peer_->runtime()) : each.result;
    peer_->call(std::move(each.call), outcome);
    if (outcome->settled() && outcome->outcome().fault) each.result->settle(outcome->outcome());
  }
  if (!batch_->empty()) body_.add(batch_->take());
  batch_.reset();
}

void Post::seal(transport::HttpPost& request) {
  // The owner has kept only its own call, and not those that have joined it.
  if (body_.size() != size_of_call_) request.owner_resends = false;
  peer_->end_pipelining();
  sealed_ = true;
  request.content_type = body_.media_type();
  request.body = body_.take();
  request.on_progress = [this] { note_progress(); };
  request.on_event = [this](transport::ServerEvent event) { read_event(std::move(event.data)); };
}

void Post::read(HttpReply& reply) {
  if (reply.outcome != HttpReply::Outcome::answered) return end(failure_of(reply));
  return_cookies(reply);
  const HeadersOf headers(reply);
  const dialect::HttpReplyHead head{reply.status, headers};
  if (notification_ && binding_.acknowledges(head)) result_->resolve({});
  if (!entries_.empty() && binding_.acknowledges(head)) acknowledge_entries();
  HttpRefusal refusal(reply);
  if (result_ && refusal.retry_after()) result_->advise_retry_after(*refusal.retry_after());
  FaultRef unreadable;
  const bool has_body = codec_.binary ? !reply.body.empty() : !json::trim(reply.body).empty();
  if (has_body && !is_refused(reply, refusal)) {
    reading_ = true;
    unreadable = deliver_body(*peer_, codec_, std::move(reply.body));
    reading_ = false;
  }
  if (ended() && !peer_->awaits_replies() && peer_->references() == 0 && peer_->idle()) return finish();
  end(refusal.fault(binding_.unanswered(head), name_, unreadable));
}

void Post::end(const FaultRef& fault) {
  const Rc<Post> alive(this);
  operation.reset();
  for (const Entry& entry : std::exchange(entries_, {})) entry.result->fail(fault);
  if (result_) result_->fail(fault);
  peer_->close(fault);
}

void Post::on_call_ended() {
  if (!reading_) end(over_);
}

bool Post::is_refused(const HttpReply& reply, HttpRefusal& refusal) const {
  if (reply.status < 300) return false;
  const codec::Decoded body = decode_for(*peer_, codec_, reply.body);
  return !body.fault && refusal.claims(body.message, binding_.names_method_in_url());
}

void Post::acknowledge_entries() {
  for (const Entry& entry : std::vector(entries_)) {
    if (entry.notification) entry.result->resolve({});
  }
}

void Post::send(const Value& message) {
  if (batch_) {
    batch_->add(message, codec_, std::numeric_limits<std::size_t>::max());
  } else if (!sealed_) {
    body_.add(message);
  }
}

void Post::disconnect(const FaultRef& cause) {
  end(make_fault(Code::bad_upstream_reply, name_, ": ", cause->message));
}

void Post::on_unclaimed_reply(std::string_view id, const FaultRef& fault, bool /*expected*/) {
  // Many servers answer a notification all the same.
  log_unclaimed_reply(environment_, notification_ && !fault ? LogLevel::debug : LogLevel::info, name_, id,
                      fault);
}

void Post::return_cookies(const HttpReply& reply) {
  const Rc<Forwarded> taker = std::move(forwarded);
  if (!taker) return;
  for (const std::string_view cookie : reply.head->values("set-cookie")) taker->return_cookie(cookie);
}

void Post::read_event(std::string data) {
  const Rc<Post> alive(this);
  if (notification_) return result_->resolve({});
  // Servers also send events that are no messages, such as "ping".
  const std::string_view text = json::trim(data);
  if (!text.starts_with('{') && !text.starts_with('[')) return;
  note_progress();
  reading_ = true;
  acknowledge_entries();
  deliver_body(*peer_, codec_, std::move(data));
  reading_ = false;
  if (ended() && !peer_->awaits_replies()) end(over_);
}

void Post::note_progress() {
  // The peer awaits the calls that joined this one, but no notification.
  if (result_) result_->extend_timeout();
  peer_->extend_timeouts();
}

void Post::finish() {
  if (!peer_->recycle()) return end(over_);
  operation.reset();
  result_ = nullptr;
  entries_.clear();
}

Fault Post::failure_of(const HttpReply& reply) const {
  if (reply.outcome == HttpReply::Outcome::too_large) return message_too_large(peer_->runtime().limits);
  const bool unsent = reply.outcome != HttpReply::Outcome::lost;
  Fault fault = make_fault(Code::upstream_unavailable, name_,
                           unsent ? " is unavailable: " : " was lost: ", reply.error);
  fault.unsent = unsent;
  return fault;
}

}  // namespace rpcgate::gateway
