#pragma once

#include <array>
#include <string>
#include <unordered_map>

#include "dialect/jsonrpc/envelope_peer.hpp"
#include "dialect/xidl/conversation.hpp"
#include "dialect/xidl/options.hpp"

namespace rpcgate::dialect::xidl {

inline constexpr std::array<std::string_view, 3> kControls{"push", "close", "cancel"};

/// XIDL over JSON-RPC. In the stream profile, frames name only their method, so a connection has one
/// conversation per method. In runtime mode a conversation takes over the whole connection.
class XidlPeer final : public jsonrpc::EnvelopePeer {
 public:
  using EnvelopePeer::EnvelopePeer;

  bool can_take(const Call& call) const override;
  bool wants_own_link(const Call& call) const override;
  bool streams_take_over_link() const override { return runtime_streams(); }

  bool runtime_streams() const { return setup().options.has(kRuntimeStreams); }
  /// Lists a new conversation.
  void remember(const Rc<Conversation>& conversation);
  void forget(const Conversation& conversation);
  /// An upload has ended before its first push came. That push may be on its way, and must not open a new
  /// one.
  void expect_stray_push(const std::string& method);
  /// From now on the connection carries this conversation's bare values.
  void hand_over(const Rc<Conversation>& conversation);
  bool is_handed_over() const { return handed_to_.has_value(); }

  /// Reading stops while any conversation has more than its reader can take.
  void pause();
  void resume();
  /// Whether a pause holds up more than one conversation.
  bool is_shared() const { return !replies().empty() || conversations_.size() > 1; }

 private:
  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  void on_unreadable_notification(std::string_view method, const FaultRef& fault) override;
  void on_request(const jsonrpc::IncomingRequest& request) override;
  void send_call(Call call, const Rc<Promise>& result) override;
  void on_input_end() override;
  void on_close(const FaultRef& reason) override;

  Rc<Conversation> conversation_of(const std::string& method) const;
  void on_frame(const std::string& method, const Frame& frame, const jsonrpc::ReturnAddress& address);
  /// `first` is the frame that opened it, if no request did.
  void serve_method(const std::string& method, Value params, const jsonrpc::ReturnAddress& address,
                    const Frame* first);
  void serve_plain_call(Call call, const Terms& terms, const jsonrpc::ReturnAddress& address);
  void make_way_for(const std::string& method);

  std::unordered_map<std::string, Rc<Conversation>> conversations_;
  /// For each method, the time until which a first push counts as a stray: see expect_stray_push().
  std::unordered_map<std::string, TimePoint> strays_;
  /// The method whose conversation has taken over the connection. It stays set, since the connection cannot
  /// be used again.
  std::optional<std::string> handed_to_;
  std::size_t pauses_ = 0;
};

}  // namespace rpcgate::dialect::xidl
