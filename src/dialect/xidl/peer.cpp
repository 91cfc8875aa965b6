#include "dialect/xidl/peer.hpp"

#include <algorithm>

#include "core/param_place.hpp"
#include "core/path_limit.hpp"
#include "core/rewrite.hpp"
#include "dialect/xidl/requesting.hpp"
#include "dialect/xidl/serving.hpp"
#include "dialect/xidl/wrapping.hpp"

namespace rpcgate::dialect::xidl {
namespace {

/// `Chat.room` for `Chat.room.push`; nothing for a name that no frame has.
std::optional<std::string> controlled_method(std::string_view name) {
  const std::size_t dot = name.rfind('.');
  if (dot == std::string_view::npos || std::ranges::find(kControls, name.substr(dot + 1)) == kControls.end())
    return std::nullopt;
  return std::string(name.substr(0, dot));
}

StreamMode mode_of(const Call& call) {
  const StreamMode declared = call.stream.value_or(StreamMode::none);
  if (!call.params.has(kStreams)) return declared;
  return gives_stream(declared) ? StreamMode::bidi : StreamMode::client;
}

/// The opening params, with the incoming items as one more argument.
Value with_upload(const Value& params, const Signature& signature, Value upload) {
  const Value named = params.defined() ? params : Value::literal("{}");
  if (signature.params || signature.stream_param) {
    const ParamPlace place(named, signature, signature.stream_param);
    if (place.exists()) return place.with(std::move(upload));
  }
  std::vector<Value> items = named.items();
  if (!named.members().empty()) items.push_back(named);
  items.push_back(std::move(upload));
  return Value::array(std::move(items));
}

}  // namespace

bool XidlPeer::can_take(const Call& call) const {
  if (handed_to_ || (runtime_streams() && !conversations_.empty())) return false;
  if (mode_of(call) == StreamMode::none || call.op == Op::construct) return true;
  return runtime_streams() ? replies().empty() : !conversations_.contains(write_call(call, false).method);
}

bool XidlPeer::wants_own_link(const Call& call) const { return mode_of(call) != StreamMode::none; }

void XidlPeer::remember(const Rc<Conversation>& conversation) {
  conversations_[conversation->method()] = conversation;
  if (input_ended()) conversation->probe_while_silent();
}

void XidlPeer::forget(const Conversation& conversation) {
  const auto entry = conversations_.find(conversation.method());
  if (entry != conversations_.end() && entry->second.get() == &conversation) conversations_.erase(entry);
}

void XidlPeer::expect_stray_push(const std::string& method) {
  constexpr Duration kRoundTrip{2000};
  constexpr std::size_t kMostMethods = 1024;
  if (strays_.size() >= kMostMethods) strays_.clear();
  strays_[method] = runtime().timers.now() + kRoundTrip;
}

void XidlPeer::hand_over(const Rc<Conversation>& conversation) { handed_to_ = conversation->method(); }

void XidlPeer::pause() {
  if (pauses_++ == 0 && link()) link()->set_paused(true);
}

void XidlPeer::resume() {
  if (--pauses_ == 0 && link()) link()->set_paused(false);
}

Rc<Conversation> XidlPeer::conversation_of(const std::string& method) const {
  const auto entry = conversations_.find(method);
  return entry == conversations_.end() ? nullptr : entry->second;
}

void XidlPeer::on_message(const Value& message) {
  if (!handed_to_) return EnvelopePeer::on_message(message);
  if (const Rc<Conversation> conversation = conversation_of(*handed_to_)) conversation->on_item(message);
}

void XidlPeer::on_unreadable(const Value& outline, const FaultRef& fault) {
  if (!handed_to_) return EnvelopePeer::on_unreadable(outline, fault);
  if (const Rc<Conversation> conversation = conversation_of(*handed_to_))
    conversation->fail(unreadable_reply(fault));
}

void XidlPeer::on_unreadable_notification(std::string_view method, const FaultRef& fault) {
  // The stream must fail, or its reader would never learn that an item is missing.
  const auto base = controlled_method(method);
  if (const Rc<Conversation> conversation = base ? conversation_of(*base) : nullptr)
    conversation->fail(setup().role == Role::upstream ? unreadable_reply(fault) : fault);
}

void XidlPeer::on_input_end() {
  if (const Rc<Conversation> conversation = handed_to_ ? conversation_of(*handed_to_) : nullptr)
    return conversation->on_end({});
  for (const auto& [method, conversation] : conversations_) conversation->probe_while_silent();
}

void XidlPeer::on_close(const FaultRef& reason) {
  for (const auto& [method, conversation] : std::exchange(conversations_, {})) conversation->fail(reason);
}

void XidlPeer::on_request(const jsonrpc::IncomingRequest& request) {
  if (const auto method = runtime_streams() ? std::nullopt : controlled_method(request.method)) {
    if (const auto frame = Frame::read(request.params)) return on_frame(*method, *frame, request.address);
  }
  serve_method(request.method, request.params, request.address, nullptr);
}

void XidlPeer::on_frame(const std::string& method, const Frame& frame,
                        const jsonrpc::ReturnAddress& address) {
  require_lasting_link(setup(), "a stream frame");
  if (const Rc<Conversation> conversation = conversation_of(method))
    return conversation->on_frame(frame, address);
  const auto stray = strays_.extract(method);
  // A frame from an upstream that names no stream is left over from one that was cancelled.
  if (setup().role == Role::upstream || !frame.kind.equals("next")) return respond(address, Value::null());
  if (stray && runtime().timers.now() < stray.mapped())
    refuse(Code::invalid_request, "the stream of '", excerpt(method),
           "' ended before this push came; open a new one");
  if (frame.seq.as_integer() != 1) {
    refuse(Code::invalid_request, "no stream of '", excerpt(method),
           "' is open: it has ended, or was never opened; a new one starts at seq 1");
  }
  serve_method(method, {}, address, &frame);
}

void XidlPeer::serve_method(const std::string& method, Value params, const jsonrpc::ReturnAddress& address,
                            const Frame* first) {
  Call call{.path = read_dotted_path(method), .params = std::move(params), .id = address.id};
  read_attribute_call(call, runtime_streams());
  const Signature* signature = call.signature = setup().root->signature_of(call.path);
  StreamMode mode = call.stream.value_or(signature ? signature->stream : StreamMode::none);
  if (first && mode == StreamMode::none) call.stream = mode = StreamMode::server;
  if (first && mode == StreamMode::server && call.op == Op::call && !first->data.nullish()) {
    call.params = first->data.is(Kind::object) ? first->data : Value::array({first->data});
  }
  call.verbatim = signature != nullptr && signature->dialect == setup().dialect.name;
  call.notification = !address.wanted && mode == StreamMode::none;

  const Terms terms{.method = method, .mode = mode, .watches = call.op == Op::get, .verbatim = call.verbatim};
  if (mode == StreamMode::none || setup().one_shot) return serve_plain_call(std::move(call), terms, address);

  make_way_for(method);
  const Rc<Serving> conversation = Serving::open(*this, terms, address);
  if (takes_stream(mode)) call.params = with_upload(call.params, *signature, conversation->open_input());
  if (first) conversation->opened_by(*first);
  conversation->run(served().start(*setup().root, std::move(call)));
}

void XidlPeer::serve_plain_call(Call call, const Terms& terms, const jsonrpc::ReturnAddress& address) {
  const bool sets = call.op == Op::set;
  const Rc<Promise> result = served().start(*setup().root, std::move(call));
  if (!address.wanted) return;
  served().answer(result, [this, address, terms, sets](const Outcome& outcome) {
    if (outcome.fault) return respond(address, outcome);
    if (outcome.value.is(Kind::stream) && !setup().one_shot) {
      make_way_for(terms.method);
      return Serving::open(*this, {terms.method, StreamMode::server}, address)->deliver(outcome);
    }
    require_plain(outcome.value);
    // A collected stream has no wrapping of its own.
    if (terms.verbatim && !gives_stream(terms.mode)) return respond(address, outcome);
    respond(address, wrap_result(sets ? Value() : outcome.value));
  });
}

void XidlPeer::make_way_for(const std::string& method) {
  if (budget().full()) throw Refusal(budget().exceeded());
  if (runtime_streams() && !conversations_.empty())
    refuse(Code::overloaded, "a stream takes a whole connection in runtime mode; open another");
  strays_.erase(method);
  const Rc<Conversation> earlier = conversation_of(method);
  if (!earlier) return;
  if (earlier->is_sending()) {
    refuse(Code::overloaded, "a stream of '", excerpt(method),
           "' is already open on this connection, and frames could not tell two apart; end it, or open "
           "another connection");
  }
  earlier->on_cancel();
}

void XidlPeer::send_call(Call call, const Rc<Promise>& result) {
  const StreamMode mode = mode_of(call);
  WireCall wire = write_call(call, runtime_streams());
  // The upstream would take this call for a frame of a stream, which may be another caller's.
  if (!runtime_streams() && controlled_method(wire.method) && Frame::read(wire.params)) {
    refuse(Code::method_not_found, "'", excerpt(wire.method),
           "' with these params is a stream frame of xidl, not a call; call the stream's own method");
  }
  if (!can_take(call))
    refuse(Code::overloaded, "a stream of '", excerpt(wire.method), "' is already open on this connection");
  if (mode != StreamMode::none) {
    require_lasting_link(setup(), "a stream");
    const Terms terms{.method = std::move(wire.method),
                      .mode = mode,
                      .watches = call.op == Op::get,
                      .verbatim = call.verbatim};
    return Requesting::open(*this, terms, wire.params, result);
  }
  require_plain(wire.params);
  if (call.notification || call.verbatim) return forward(call, wire.method, std::move(wire.params), result);
  const Rc<Promise> reply = make_promise(runtime());
  request(wire.method, std::move(wire.params), reply);
  result->then([reply](const Outcome&) { reply->resolve({}); });
  reply->then([result](const Outcome& outcome) {
    outcome.fault ? result->fail(outcome.fault) : result->resolve(unwrap_result(outcome.value));
  });
}

}  // namespace rpcgate::dialect::xidl
