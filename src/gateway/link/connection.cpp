#include "gateway/link/connection.hpp"

#include <algorithm>
#include <limits>

#include "codec/json.hpp"
#include "core/refusals.hpp"
#include "gateway/link/output_sifter.hpp"
#include "gateway/link/wire.hpp"
#include "json/walk.hpp"

namespace rpcgate::gateway {
namespace {

/// Names the connection whose frame is being handled, for as long as that takes.
class ReadingScope {
 public:
  ReadingScope(Environment& environment, Connection& connection)
      : reading_(environment.reading), outer_(std::exchange(reading_, &connection)) {}
  ReadingScope(const ReadingScope&) = delete;
  ReadingScope& operator=(const ReadingScope&) = delete;
  ~ReadingScope() { reading_ = outer_; }

 private:
  Connection*& reading_;
  Connection* outer_;
};

bool is_failure(transport::CloseCode code, std::string_view reason) {
  using enum transport::CloseCode;
  // A caller's own child may end the session in good order, as a language server does on `exit`.
  if (code == restart) return !reason.ends_with("exited with status 0");
  return code != normal && code != going_away;
}

/// Whether a WebSocket's close frame had the normal code, or none.
bool is_orderly_close(std::string_view reason) {
  return reason == "the other side closed the WebSocket" ||
         reason.starts_with("the other side closed the WebSocket with code 1000");
}

}  // namespace

using transport::CloseCode;

Connection::Connection(Environment& environment, Rc<transport::Channel> channel, Setup setup)
    : environment_(environment),
      channel_(std::move(channel)),
      name_(std::move(setup.name)),
      codec_(codec_of(setup.wire)),
      keeps_state_(std::move(setup.keeps_state)),
      on_closed_(std::move(setup.on_closed)),
      lifetime_(environment.runtime.timers),
      backpressure_(*this, environment.runtime, setup.timeout),
      per_client_(setup.per_client),
      is_stdio_(setup.is_stdio),
      appends_newline_(setup.wire.dialect->ends_with_newline && channel_->marks_frames() && !codec_.binary),
      reads_lines_(setup.wire.framing == transport::FramingKind::lines && !channel_->marks_frames()),
      evictor_(channel_->memory() ? channel_->memory() : make_rc<MemoryHolder>(environment.loop.memory()),
               [this] { evict(); }),
      peer_(setup.wire.dialect->make_peer({.runtime = environment.runtime,
                                           .link = *this,
                                           .dialect = *setup.wire.dialect,
                                           .root = std::move(setup.root),
                                           .role = setup.role,
                                           .options = setup.wire.options,
                                           .codec = codec_.name,
                                           .timeout = setup.timeout,
                                           .queues_calls = setup.role == dialect::Role::caller,
                                           .skips_stray_output = setup.skips_stray_output,
                                           .trusts_context = setup.wire.trusts_context,
                                           .memory = evictor_.holder()})) {
  if (setup.role == dialect::Role::caller) evictor_.await_eviction();
  channel_->start(*this);
}

Connection::~Connection() = default;

bool Connection::backed_up() const {
  return backlog() > environment_.runtime.limits.send_buffer && (stalled() || !sender_to_slow());
}

Connection* Connection::sender_to_slow() const {
  Connection* sender = environment_.reading;
  if (!sender || sender == this || !sender->can_be_paused()) return nullptr;
  return sender->per_client_ || (sender->is_caller() && !is_caller()) ? sender : nullptr;
}

bool Connection::can_be_paused() const {
  return channel_ && channel_->max_frame() == std::numeric_limits<std::size_t>::max();
}

void Connection::wait_for_room() {
  if (!is_caller()) return;
  // The running calls may need more from a caller that owes a reply, or that has a stream or a reference.
  const bool waits = (peer_->has_enough_calls() || (is_stdio_ && backpressure_.full())) && can_be_paused() &&
                     !peer_->awaits_replies() && peer_->references() == 0;
  if (std::exchange(awaits_room_, waits) == waits) return;
  set_paused(waits);
  if (waits) backpressure_.watch();
}

void Connection::close(CloseCode code, std::string_view reason) {
  if (is_stdio_ && channel_ && is_failure(code, reason)) environment_.shared.stdio_failed = true;
  send_gathered();
  if (channel_) channel_->close(code, reason);
  on_close(reason);
}

void Connection::close_when_idle(CloseCode code, std::string reason) {
  when_idle_ = {code, std::move(reason)};
  on_idle();
}

void Connection::close_when_read(CloseCode code, std::string reason) {
  when_idle_ = {code, std::move(reason), true};
  on_idle();
}

void Connection::close_after(Duration delay, CloseCode code, std::string reason) {
  lifetime_.start(delay, [this, code, reason = std::move(reason)] { close(code, reason); });
}

void Connection::abandon(std::string_view reason) {
  on_closed_ = {};
  close(CloseCode::going_away, reason);
}

void Connection::call_in_batch(Call call, const Rc<Promise>& result, std::uint64_t batch) {
  if (gathering_ && gathering_->batch != batch) send_gathered();
  if (!gathering_) {
    gathering_ = std::make_unique<Gathering>(Gathering{.batch = batch});
    environment_.loop.at_turn_end([self = Rc(this)] { self->send_gathered(); });
  }
  gathering_->takes_more = true;
  backpressure_.call(std::move(call), result);
  if (gathering_) gathering_->takes_more = false;
}

bool Connection::gather(const Value& message) {
  const std::size_t limit = std::min(channel_->max_frame(), environment_.runtime.limits.message_size);
  if (std::exchange(gathering_->takes_more, false) && gathering_->requests.add(message, codec_, limit))
    return true;
  // Nothing may overtake the calls that were gathered.
  send_gathered();
  return false;
}

void Connection::send_gathered() {
  const std::unique_ptr<Gathering> gathered = std::move(gathering_);
  if (!gathered || gathered->requests.empty()) return;
  send(gathered->requests.take());
  for (std::size_t i = 0; i < gathered->notifications; ++i) mark_notification();
}

void Connection::send(const Value& message) {
  if (!channel_ || (gathering_ && gather(message))) return;
  if (is_caller() && backed_up() && !(is_stdio_ && awaits_room_)) return drop_slow_caller();
  std::string& frame = environment_.scratch;
  frame.clear();
  frame.reserve(message.weight());
  codec_.encode(message, frame);
  if (appends_newline_) frame += '\n';
  if (frame.size() > channel_->max_frame()) {
    refuse(Code::too_large, "the message has ", frame.size(), " bytes, and a UDP packet holds only ",
           channel_->max_frame(), "; use another transport");
  }
  channel_->send(frame);
  if (frame.capacity() > 256 * kKiB) std::string().swap(frame);
  if (awaits_room_ || is_stdio_) wait_for_room();
  if (!backpressure_.full()) return;
  backpressure_.watch();
  if (Connection* sender = sender_to_slow()) backpressure_.hold_back(*sender);
}

void Connection::mark_notification() {
  if (gathering_) {
    ++gathering_->notifications;
    return;
  }
  if (channel_) return channel_->mark_notification(name_);
  environment_.loop.report_unsent(name_, 1);
}

void Connection::drop_slow_caller() {
  if (is_stdio_) environment_.shared.stdio_failed = true;
  std::exchange(channel_, nullptr)->abort();
  // The peer is in the middle of sending, so it is closed afterwards.
  environment_.loop.at_turn_end([self = Rc(this)] {
    const std::string reason =
        concat("it left more than ", send_buffer_limit(self->environment_.runtime.limits), " unread");
    self->environment_.log(LogLevel::warning, self->name_, "disconnected: ", reason);
    self->on_close(reason);
  });
}

void Connection::evict() {
  const Rc<Connection> alive(this);
  const FaultRef fault = largest_holder(environment_.runtime.limits);
  environment_.log(LogLevel::warning, name_, "disconnected: ", fault->message);
  peer_->fail_calls(fault);
  // A message that is only partly read has no id yet, so the refusal also goes out without one.
  if (!peer_->closed()) peer_->receive_unreadable({}, fault);
  close(CloseCode::policy, fault->message);
}

void Connection::disconnect(const FaultRef& cause) {
  environment_.log(peer_->setup().skips_stray_output ? LogLevel::warning : LogLevel::debug, name_,
                   "disconnected: ", cause->message);
  close(CloseCode::protocol_error, cause->message);
}

void Connection::reset(const FaultRef& cause) { close(CloseCode::failure, cause->message); }

void Connection::end_session(const FaultRef& cause) {
  // Only a WebSocket closes with a reason. Elsewhere the cause goes out as the answer to an unreadable
  // message, which every dialect has a form for.
  const FaultRef shown = peer_->disclose(cause);
  if (!peer_->send_abort(*shown) && channel_ && !channel_->marks_frames())
    peer_->receive_unreadable({}, shown);
  close(CloseCode::restart, shown->message);
}

void Connection::retire() { close_when_idle(CloseCode::normal, "its stream has ended"); }

void Connection::end_output() {
  if (channel_) channel_->end_output();
}

void Connection::set_paused(bool paused) {
  paused ? ++pauses_ : --pauses_;
  if (channel_) channel_->set_paused(pauses_ > 0);
}

bool Connection::congested() const {
  return !channel_ || channel_->backlog() > transport::Channel::kCongestedBacklog;
}

void Connection::on_idle() {
  if (!when_idle_) return;
  // The check waits for the end of the turn, because the message being read may yet start more work.
  environment_.loop.at_turn_end([self = Rc(this)] {
    if (self->when_idle_->awaits_reader && self->congested()) return;
    if (self->peer_->idle()) self->close(self->when_idle_->code, self->when_idle_->reason);
  });
}

void Connection::on_skipped(const Value& message, std::string_view why) {
  environment_.log(peer_->setup().skips_stray_output ? LogLevel::info : LogLevel::debug, name_, "skipped (",
                   why, "): ", excerpt(codec::to_json(message), codec::kLoggedBytes));
}

void Connection::on_unclaimed_reply(std::string_view id, const FaultRef& fault, bool expected) {
  log_unclaimed_reply(environment_,
                      peer_->setup().skips_stray_output && !expected ? LogLevel::info : LogLevel::debug,
                      name_, id, fault);
}

void Connection::on_frame(std::string frame) {
  if (sifter_) {
    if (sifter_->is_continued_by(frame)) return sifter_->sift(frame);
    sifter_->flush();
  }
  const codec::Decoded decoded = decode_for(*peer_, codec_, std::move(frame));
  !decoded.malformed.empty() && peer_->setup().skips_stray_output ? sift(decoded) : receive(decoded);
}

void Connection::sift(const codec::Decoded& decoded) {
  if (json::trim(decoded.malformed).empty()) return;
  if (!OutputSifter::may_hold_message(decoded.malformed)) return receive(decoded);
  if (!sifter_) {
    sifter_ = std::make_unique<OutputSifter>(
        environment_.runtime.limits.message_size, reads_lines_, evictor_.holder(),
        [this](transport::Frame piece, std::size_t label_size) { on_sifted(std::move(piece), label_size); });
  }
  sifter_->sift(decoded.malformed);
  // The pieces of a broken reply may have parted it from its id.
  if (!sifter_->in_message() && peer_->awaits(decoded.message)) receive(decoded);
}

void Connection::on_sifted(transport::Frame piece, std::size_t label_size) {
  if (piece.kind == transport::Frame::Kind::oversize) return on_oversize(piece.text, piece.tail);
  const codec::Decoded decoded = decode_for(*peer_, codec_, piece.text.substr(label_size));
  if (label_size == 0) return receive(decoded);
  // Workers print the calls that they get and send, so only an awaited reply counts after a label.
  const bool is_reply = peer_->awaits(decoded.message) && decoded.message.members().size() != 1;
  if (is_reply) piece.text.resize(label_size);
  environment_.log(LogLevel::info, name_,
                   "skipped (not a message): ", excerpt(piece.text, codec::kLoggedBytes));
  if (is_reply) receive(decoded);
}

void Connection::on_oversize(std::string_view head, std::string_view tail) {
  if (peer_->setup().skips_stray_output && !codec_.binary) {
    // A print with no line end may stand before a reply.
    const std::size_t start = std::min(head.find("{\""), head.find("[\""));
    if (start != head.npos && codec_.outline(head, {}).nullish() &&
        peer_->awaits(codec_.outline(head.substr(start), tail)))
      head.remove_prefix(start);
  }
  receive({codec_.outline(head, tail), message_too_large(environment_.runtime.limits), excerpt(head)});
}

void Connection::on_partial_frame(std::string_view head) {
  // An id that is to be of use comes before the payload, so a short start is enough.
  if (peer_->awaits_replies()) peer_->receive_part(codec_.outline(head.substr(0, kKiB), {}));
}

void Connection::receive(const codec::Decoded& decoded) {
  if (decoded.fault && peer_->setup().skips_stray_output) {
    const bool plain_text = decoded.fault->code == Code::parse_error && decoded.message.nullish();
    environment_.log(plain_text ? LogLevel::info : LogLevel::warning, name_, "skipped (",
                     plain_text ? "not a message" : decoded.fault->message, "): ", decoded.excerpt);
  }
  const ReadingScope reading(environment_, *this);
  const BatchScope batch(environment_, is_caller() && decoded.message.is(Kind::array));
  deliver(*peer_, decoded);
  if (is_stdio_) wait_for_room();
}

void Connection::on_input_end() {
  constexpr std::string_view kReason = "it closed its side of the connection";
  if (sifter_) sifter_->flush();
  // An upstream that has closed its side can answer nothing, unless closing is how its dialect ends a stream.
  if (peer_->setup().role == dialect::Role::upstream && !peer_->streams_take_over_link())
    return close(CloseCode::normal, kReason);
  peer_->end_input(lost(kReason));
  close_when_idle(CloseCode::normal, std::string(kReason));
}

void Connection::on_drain() {
  backpressure_.relieve();
  peer_->drained();
}

void Connection::on_silence() {
  if (!has_anything_open()) close(CloseCode::going_away, "it was silent for limits.idle_timeout");
}

bool Connection::has_anything_open() const {
  return !peer_->idle() || peer_->awaits_replies() || peer_->references() > 0 ||
         (keeps_state_ && keeps_state_());
}

void Connection::on_close(std::string_view reason) {
  environment_.runtime.deferred.delete_later(Rc(this));
  // The channel is kept until this returns, because it may own the text of `reason`.
  const Rc<transport::Channel> channel = std::move(channel_);
  lifetime_.stop();
  evictor_.unlink();
  // A close frame is a WebSocket's half-close, so it completes a stream that has taken the connection over.
  if (peer_->streams_take_over_link() && is_orderly_close(reason)) peer_->end_input(lost(reason));
  if (const auto on_closed = std::move(on_closed_)) on_closed(reason);
  if (!peer_->closed()) peer_->close(lost(reason));
  backpressure_.give_up(lost(reason));
}

FaultRef Connection::lost(std::string_view reason) const {
  // Faults reach other callers, who have no business knowing this one's address.
  const std::string_view who =
      peer_->setup().role == dialect::Role::upstream ? std::string_view(name_) : "the caller";
  return make_fault(Code::upstream_unavailable, who, " was lost: ", reason);
}

}  // namespace rpcgate::gateway
