#pragma once

#include <map>
#include <string>

#include "dialect/export_table.hpp"

namespace rpcgate::dialect::kkrpc0 {

/// kkrpc before 1.0: `{id, method, args, type}` records, calls and fire-and-forget callbacks, and nothing
/// else.
class LegacyPeer final : public PeerCore {
 public:
  using PeerCore::PeerCore;

  Value write_fault(const Fault& fault) const override;

 private:
  class Callback;

  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  std::optional<std::string> reply_id_in(const Value& outline) const override;
  void send_call(Call call, const Rc<Promise>& result) override;
  void on_close(const FaultRef& /*reason*/) override { exports_.clear(); }

  void on_request(const Value& id, const Value& method, const Value& arguments);
  void on_response(const Value& id, const Value& body);
  void on_stranger(const Value& message);
  void respond(const Value& id, const Outcome& outcome);

  Value read_arguments(const Value& arguments);
  Value read_data(const Value& wire) const;
  Value write_data(const Value& value) const;
  Value record(Value type, Value id, Value method, Value arguments, Value callback_ids = {}) const;

  ExportTable exports_{*this};
  /// The other side reuses an id for the same function.
  std::map<std::string, Callback*> callbacks_;
};

}  // namespace rpcgate::dialect::kkrpc0
