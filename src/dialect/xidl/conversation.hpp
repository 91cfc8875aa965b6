#pragma once

#include <optional>
#include <string>

#include "dialect/flow.hpp"
#include "dialect/jsonrpc/envelope_peer.hpp"

namespace rpcgate::dialect::xidl {

class XidlPeer;

/// The params of `M.push`, `M.close` or `M.cancel`.
struct Frame {
  /// Nothing unless they have `seq` and `kind`, which tell a frame from a method of the same name.
  static std::optional<Frame> read(const Value& params);

  Value seq;
  Value kind;
  Value data;
  Value error;
};

struct Terms {
  std::string method;
  StreamMode mode = StreamMode::server;
  /// Its items are the values of an attribute.
  bool watches = false;
  /// XIDL is at both ends, so nothing is wrapped or unwrapped.
  bool verbatim = false;
};

/// One streaming call on the wire: an input and an output, each of which ends once. This half knows frames,
/// sequence numbers and backpressure; Serving and Requesting know what the two directions mean.
class Conversation : public RefCounted {
 public:
  Conversation(XidlPeer& peer, Terms terms);
  ~Conversation() override;

  const std::string& method() const { return terms_.method; }
  bool is_sending() const { return !output_ended_; }

  /// The stream of the other side's items.
  Value open_input();

  /// Applies the sequence rules, and answers the frame if it has an id.
  void on_frame(const Frame& frame, const jsonrpc::ReturnAddress& address);
  virtual void on_item(const Value& item);
  /// The other side has ended its direction.
  void on_end(const FaultRef& fault);
  /// The other side has given up both directions.
  void on_cancel();
  /// Gives up both directions, and tells the other side.
  void fail(const FaultRef& fault);
  /// A half-closed connection looks like a closed one until something is written to it.
  void probe_while_silent();

 protected:
  XidlPeer& peer() const { return peer_; }
  const Terms& terms() const { return terms_; }
  bool over() const { return over_; }
  bool wants_input() const { return input_ && input_->open(); }
  bool has_heard() const { return received_seq_ > 0; }
  bool input_ended() const { return input_ended_; }
  /// Whether items are `{value, version, ts}` on the wire, and not in the gateway.
  bool wraps_updates() const;

  /// Claims the stream; start_output() sends it.
  void open_output(Rc<Stream> stream);
  void start_output();
  /// Ends both directions without telling the other side, and fails the call if that is still running. The
  /// conversation then lives until the end of the turn.
  void finish(const FaultRef& reason);
  /// Frames that came before this call are ignored, since they belong to an earlier stream.
  void accept_frames(std::int64_t last_seq = 0);

  void send_item(Value item);
  void send_end(const FaultRef& fault);
  void send_cancel();

  Rc<Promise> call_;

 private:
  class Input;
  class Output;

  /// Tells the other side that the conversation has failed.
  virtual void report_failure(const FaultRef& fault) = 0;
  virtual void on_input_ended(const FaultRef& fault) = 0;
  /// The reader of the input wants no more.
  virtual void on_input_dropped() = 0;
  virtual void on_output_ended(const FaultRef& fault) = 0;

  void apply(const Frame& frame);
  void send_frame(std::string_view control, Value kind, std::optional<Member> payload = {});

  XidlPeer& peer_;
  Rc<PeerCore> peer_alive_;
  Terms terms_;
  Rc<Inflow> input_;
  Rc<Outflow> output_;
  Timer probe_;
  /// This is empty until frames are accepted.
  std::optional<std::int64_t> received_seq_;
  std::int64_t sent_seq_ = 0;
  std::int64_t updates_sent_ = 0;
  bool input_ended_ = false;
  bool output_ended_ = false;
  bool over_ = false;
};

}  // namespace rpcgate::dialect::xidl
