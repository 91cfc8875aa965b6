#pragma once

#include "dialect/export_table.hpp"
#include "dialect/kkrpc/references.hpp"
#include "dialect/recent_ids.hpp"

namespace rpcgate::dialect::kkrpc {

/// kkrpc 1.0 and later.
class KkrpcPeer final : public PeerCore {
 public:
  using PeerCore::PeerCore;

  Value write_fault(const Fault& fault) const override;

  /// Sends a `q` record whose path is `prefix` and then the call's own.
  void request(Value op, std::vector<Value> prefix, Call call, const Rc<Promise>& result);

  Fault unknown_reference(const std::string& id) const;

  ExportTable& exports() { return exports_; }
  RemoteTable& remotes() { return remotes_; }
  RecentIds& ended_streams() { return ended_streams_; }

 private:
  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  std::optional<std::string> reply_id_in(const Value& outline) const override;
  void send_call(Call call, const Rc<Promise>& result) override;
  bool arrives_as_proxy(const Target& reference) const override;
  void send_releases() override { remotes_.send_releases(); }
  void on_close(const FaultRef& /*reason*/) override;

  void on_request(const Value& id, const Value& message);
  /// The promise to run the call with, given the one that is answered.
  Rc<Promise> failing_after_releases(const Rc<Promise>& answer);
  void on_reference_request(Call call, const Rc<Promise>& result);
  void on_response(const Value& id, const Value& value, const Value& error);
  void on_callback(const Value& id, const Value& message);
  void on_stranger(const Value& message);
  void respond(const Value& id, const Outcome& outcome);

  ExportTable exports_{*this};
  RemoteTable remotes_{*this};
  RecentIds ended_streams_;
};

}  // namespace rpcgate::dialect::kkrpc
