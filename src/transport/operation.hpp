#pragma once

#include <memory>

namespace rpcgate::transport {

/// Something under way. Destroying it cancels the work and drops its callback uncalled; the callback itself
/// may do that. The callback is never called from inside the function that started the work.
class Operation {
 public:
  virtual ~Operation() = default;
};

using OperationHandle = std::unique_ptr<Operation>;

}  // namespace rpcgate::transport
