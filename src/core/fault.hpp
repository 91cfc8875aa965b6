#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>

#include "core/rc.hpp"
#include "core/text.hpp"
#include "core/value.hpp"

namespace rpcgate {

/// The gateway's own faults, by their JSON-RPC codes.
enum class Code {
  foreign = 0,  ///< Raised by a worker or a caller.
  parse_error = -32700,
  invalid_request = -32600,
  method_not_found = -32601,
  invalid_params = -32602,
  internal_error = -32603,
  upstream_unavailable = -32010,
  upstream_timeout = -32011,
  overloaded = -32012,
  too_large = -32013,
  untranslatable = -32014,
  bad_upstream_reply = -32015,
  unauthorized = -32016,
  forbidden = -32017,
  cancelled = -32800,
};

/// Why a call or a stream failed. Each dialect renders it in its own form.
struct Fault {
  /// The approximate size of the fault on the wire, in bytes.
  std::size_t weight() const;

  Code code = Code::foreign;
  std::string name;  ///< Empty if its dialect has no names.
  std::string message;
  std::string stack;
  /// An object, or undefined: a JavaScript error's own properties, or JSON-RPC's `code` and `data`. Never
  /// live.
  Value fields;
  /// What was thrown, if that was not an error.
  std::optional<Value> thrown;
  /// The call never left the gateway, so it may be sent elsewhere.
  bool unsent = false;
  /// In how many seconds the call is worth making again, if that is known.
  std::optional<std::uint32_t> retry_after;
  /// Set if the caller cancelled the call. Cancellation::in() reads it.
  Rc<RefCounted> cancellation;
  /// The instance whose words this holds, and its method that failed, where those are known. They are for
  /// the log, and no dialect writes them.
  std::string instance;
  std::string method;
};

/// A shared, immutable fault; null for none.
class FaultRef {
 public:
  FaultRef() = default;
  FaultRef(Fault fault) : shared_(make_rc<Shared>(std::move(fault))) {}

  explicit operator bool() const { return static_cast<bool>(shared_); }
  const Fault& operator*() const { return shared_->fault; }
  const Fault* operator->() const { return &shared_->fault; }

 private:
  struct Shared final : RefCounted {
    explicit Shared(Fault held) : fault(std::move(held)) {}
    Fault fault;
  };
  Rc<const Shared> shared_;
};

/// The name of a code, such as "MethodNotFound".
std::string_view name_of(Code code);

Fault own_fault(Code code, std::string message);

template <class... Parts>
Fault make_fault(Code code, const Parts&... parts) {
  return own_fault(code, concat(parts...));
}

/// A mistake about a value, as JavaScript would report it.
Fault type_error(std::string message);

/// Unwinds out of a pass over a value that met something it cannot accept. It is caught where the pass
/// began and becomes that call's fault; it never leaves a peer or the router.
struct Refusal : std::exception {
  explicit Refusal(FaultRef cause) : fault(std::move(cause)) {}
  const char* what() const noexcept override { return fault->message.c_str(); }

  FaultRef fault;
};

template <class... Parts>
[[noreturn]] void refuse(Code code, const Parts&... parts) {
  throw Refusal(make_fault(code, parts...));
}

/// How a call ended: with a value, unless there is a fault.
struct Outcome {
  Outcome(Value result) : value(std::move(result)) {}
  Outcome(FaultRef failure) : fault(std::move(failure)) {}
  Outcome(Fault failure) : fault(std::move(failure)) {}

  Value value;
  FaultRef fault;
};

/// Runs a pass, and gives its value or its refusal.
template <class Pass>
Outcome attempt(const Pass& pass) {
  try {
    return pass();
  } catch (const Refusal& refusal) {
    return refusal.fault;
  }
}

}  // namespace rpcgate
