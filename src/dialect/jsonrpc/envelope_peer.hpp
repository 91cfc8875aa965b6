#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dialect/jsonrpc/held_events.hpp"
#include "dialect/peer_core.hpp"

namespace rpcgate::dialect::jsonrpc {

enum class Version : std::uint8_t { two, one, none };

/// The answers to a batch, which leave together.
struct Batch final : RefCounted {
  std::vector<Value> answers;
  std::size_t missing = 0;
  std::size_t bytes = 0;
  /// The answers that count against the connection. None do until the whole batch has been read, so that its
  /// own answers never keep its later entries from starting.
  std::optional<std::size_t> held;
  /// These tasks run once the answers have been sent.
  std::vector<Task> sequels;
  /// It is raised by the first result that has to wait for the others.
  std::optional<HeldEvents::Barrier> barrier;
};

/// Where the answer to a request goes.
struct ReturnAddress {
  bool wanted = true;
  /// The request said 2.0 on a link of 1.0, and is answered in kind.
  bool says_two = false;
  Value id;  ///< Undefined for an answer without one.
  Rc<Batch> batch;
  std::size_t slot = 0;
};

struct IncomingRequest {
  std::string method;
  Value params;  ///< An array, an object or undefined.
  ReturnAddress address;
};

/// The members of a request or a response, as they came.
struct Envelope {
  Value version;
  Value id;
  Value method;
  Value params;
  Value result;
  Value error;
  /// The message that these are from, while it is being read.
  const Value* whole = nullptr;
};

/// Requests, responses, notifications and batches, as JSON-RPC 2.0, xRPC and XIDL all have them.
class EnvelopePeer : public PeerCore {
 public:
  using PeerCore::PeerCore;

  Value write_fault(const Fault& fault) const override;

  /// The outcome's value must hold nothing live. `extra` is one more member for the response.
  void respond(const ReturnAddress& address, const Outcome& outcome, std::optional<Member> extra = {});
  /// Also runs `sequel` once the answer has been sent, which in a batch may be later.
  void respond_then(const ReturnAddress& address, const Outcome& outcome, Task sequel);
  void notify(std::string_view method, Value params);
  /// A notification that must not overtake the answers which wait in batches.
  void notify_in_order(std::string_view method, Value params);
  /// `result` gets the reply as it is. `id` is used if it is given and free; this returns the id used.
  Value request(std::string_view method, Value params, const Rc<Promise>& result, const Value& id = {});
  /// A request whose answer is of no interest, and that no call can be blamed for.
  void request_and_forget(std::string_view method, Value params);

 protected:
  /// Sends a call as a request, or as a notification, which is done once sent.
  void forward(const Call& call, std::string_view method, Value params, const Rc<Promise>& result);

  /// The id that replies() knows by this key.
  static Value id_of_key(const std::string& key);

  /// Applies the dialect's rules for `jsonrpc`, `id` and `method`. Refuses what breaks them.
  virtual IncomingRequest read_request(const Envelope& envelope);

  void on_message(const Value& message) override;
  void on_unreadable(const Value& outline, const FaultRef& fault) override;
  std::optional<std::string> reply_id_in(const Value& outline) const override;

 private:
  /// May throw a Refusal, which becomes the answer.
  virtual void on_request(const IncomingRequest& request) = 0;

  /// Whether a response without `result` or `error` is a success.
  virtual bool may_omit_result() const { return false; }
  /// What the `result` of a response stands for. It may throw a Refusal.
  virtual Value read_result(const Value& /*response*/, const Value& result) { return result; }
  /// A notification could not be decoded, and only its method is known.
  virtual void on_unreadable_notification(std::string_view /*method*/, const FaultRef& /*fault*/) {}

  std::size_t answers_held() const override { return answers_held_; }

  void on_batch(const Value& message);
  void on_entry(const Value& message, const Rc<Batch>& batch);
  bool is_response(const Envelope& envelope) const;
  bool is_empty_response(const Value& message, const Envelope& envelope) const;
  bool is_log_line(const Value& message, const Envelope& envelope) const;
  void on_response(const Value& message, const Envelope& envelope, bool in_batch);
  std::optional<SentRequest> request_answered_by(const Value& id);
  /// The key of the request that the id stands for, where the other side has changed its spelling.
  std::string respelled_key(const Value& id) const;
  /// Whether a reply's id is null or made up, and not that of a request which has ended.
  bool names_no_request(const Envelope& envelope) const;
  /// Fails the calls that an error without a known id must mean. False if it cannot be told which.
  bool blame(const Envelope& envelope, const FaultRef& fault, bool in_batch);
  void fill(Batch& batch);
  void hold_events_behind(Batch& batch);
  /// Sends the events that are free to go, and as many more as leaves at most `most_bytes` waiting.
  void release_events(std::size_t most_bytes);
  void require_version(const Value& version) const;

  static Envelope read_envelope(const Value& message);
  /// Tells `1` from `"1"`, but not one spelling of a string from another.
  static std::string key_of_id(const Value& id);
  static Version version_in(const PeerSetup& setup);
  Value write_response(const ReturnAddress& address, const Outcome& outcome,
                       std::optional<Member> extra = {}) const;
  Value write_request(Value id, std::string_view method, Value params) const;
  Value free_id();

  /// The answers in all batches that wait for their last one.
  std::size_t answers_held_ = 0;
  std::size_t bytes_held_ = 0;
  std::unique_ptr<HeldEvents> events_;
  Version version_ = version_in(setup());
  /// An error without an id may be about a notification, until a later request has been answered.
  bool notification_may_fail_ = false;
  std::string request_after_notification_;
};

}  // namespace rpcgate::dialect::jsonrpc
