#include "dialect/outgoing_message.hpp"

namespace rpcgate::dialect {

void OutgoingMessage::Contents::take_back(const FaultRef& cause, bool was_sent) const {
  for (const TakeBack& undo : exports) undo(was_sent ? cause : FaultRef());
  for (const Rc<Outflow>& stream : streams) stream->fail(cause);
}

OutgoingMessage::~OutgoingMessage() {
  if (sent_ || (contents_.exports.empty() && contents_.streams.empty())) return;
  contents_.take_back(make_fault(Code::untranslatable, "the message that carried the stream was refused"),
                      false);
}

void OutgoingMessage::add(TakeBack take_back) { contents_.exports.push_back(std::move(take_back)); }

void OutgoingMessage::add(const Rc<Outflow>& stream, bool hot) {
  stream->enlist();
  contents_.streams.push_back(stream);
  if (hot) hot_.push_back(stream);
}

void OutgoingMessage::send(const Value& message) {
  require_room();
  peer_.send(message);
  mark_sent();
}

void OutgoingMessage::require_room() const { peer_.budget().require_room(references_before_); }

void OutgoingMessage::mark_sent() {
  // A peer that has closed will not empty its tables again, so the destructor must take the exports back.
  sent_ = !peer_.closed();
  for (const Rc<Outflow>& stream : hot_) stream->pump();
  if (!peer_.input_ended()) return;
  for (const Rc<Outflow>& stream : contents_.streams) stream->wind_down();
}

void OutgoingMessage::take_back_on_fault(const Rc<Promise>& result) {
  if (contents_.exports.empty() && contents_.streams.empty()) return;
  result->then([peer = Rc(&peer_), contents = std::exchange(contents_, {})](const Outcome& outcome) {
    if (outcome.fault) contents.take_back(outcome.fault, true);
  });
}

}  // namespace rpcgate::dialect
