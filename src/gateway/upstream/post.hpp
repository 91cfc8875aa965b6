#pragma once

#include <optional>
#include <string>
#include <vector>

#include "gateway/link/batch.hpp"
#include "gateway/link/body.hpp"
#include "gateway/upstream/batched_call.hpp"
#include "gateway/upstream/http_refusal.hpp"
#include "gateway/upstream/instance.hpp"
#include "transport/http/client.hpp"

namespace rpcgate::gateway {

/// Sends a call as a POST, with a peer that no other call shares. If the call leaves nothing in that peer,
/// the post can send another.
class Post final : public RefCounted, private dialect::Link {
 public:
  Post(const Instance::Setup& setup, FaultRef over);

  // Only a spare post's peer is still open here, and that peer holds nothing.
  ~Post() override { peer_->close(over_); }

  void write(Call call, const Rc<Promise>& result);

  /// Writes the calls as one batch. `all_ended` stands for them as the post's own call.
  void write_batch(std::vector<BatchedCall> calls, const Rc<Promise>& all_ended);

  /// Puts the body in the request. From now on, calls on the result cannot join it.
  void seal(transport::HttpPost& request);

  bool ended() const { return !result_ || result_->settled(); }

  void read(transport::HttpReply& reply);

  /// Whether its call has ended and left nothing behind.
  bool reusable() const { return !result_ && peer_.unique(); }

  /// Fails the call, unless it has ended.
  void end(const FaultRef& fault);

  /// A reply that is being read is read to its end, since it may yet answer the calls that joined this one.
  void on_call_ended();

  transport::OperationHandle operation;
  /// Null unless the upstream has `forward_headers`.
  Rc<Forwarded> forwarded;

 private:
  struct Entry {
    Rc<Promise> result;
    bool notification = false;
  };

  bool is_refused(const transport::HttpReply& reply, HttpRefusal& refusal) const;
  void acknowledge_entries();
  void send(const Value& message) override;
  std::string_view name() const override { return name_; }
  void disconnect(const FaultRef& cause) override;
  void on_unclaimed_reply(std::string_view id, const FaultRef& fault, bool expected) override;
  void return_cookies(const transport::HttpReply& reply);

  /// The post ends with its answer, since a server may keep the stream open.
  void read_event(std::string data);
  void note_progress();

  /// Ends a post on which nothing waits, so that no fault has to be worded.
  void finish();
  Fault failure_of(const transport::HttpReply& reply) const;

  Environment& environment_;
  std::string name_;
  FaultRef over_;
  const dialect::HttpBinding& binding_;
  const codec::Codec& codec_;
  BodyWriter body_;
  Rc<Promise> result_;  ///< Null between calls.
  Rc<dialect::Peer> peer_;
  std::optional<OutgoingBatch> batch_;  ///< Set while a batch is being written.
  std::vector<Entry> entries_;          ///< Empty unless it carries a batch.
  std::size_t size_of_call_ = 0;
  bool notification_ = false;
  bool sealed_ = false;
  bool reading_ = false;
};

}  // namespace rpcgate::gateway
