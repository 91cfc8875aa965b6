#pragma once

#include <string_view>

#include "gateway/caller/caller.hpp"
#include "gateway/environment.hpp"

namespace rpcgate::gateway {

/// The response header that holds the id of the first fault that an HTTP request had logged.
inline constexpr std::string_view kErrorIdHeader = "X-Error-Id";

/// How much of a fault a caller is shown.
enum class Disclosure {
  whole,
  /// As `whole`, but an exception also gets its id as a field.
  with_id,
  /// An exception, or a fault that may quote a worker, is replaced by one that holds only its id.
  masked,
};

/// Logs the cause of a fault under a new id, and gives the fault that the caller is to get.
FaultRef disclose_fault(Environment& environment, const Caller& caller, Disclosure disclosure,
                        const FaultRef& fault);

}  // namespace rpcgate::gateway
