#pragma once

#include <sys/types.h>

#include "transport/child/child.hpp"
#include "transport/descriptor.hpp"

namespace rpcgate::transport {

/// A started program, and the gateway's non-blocking ends of its standard streams.
struct Launched {
  pid_t pid = 0;
  Descriptor input;
  Descriptor output;
  Descriptor errors;
};

/// Starts a program as the leader of a new process group, to be killed when the calling thread ends.
/// Its pipes must be numbered below `descriptor_ceiling`. Throws std::runtime_error with the cause.
Launched launch(const Command& command, int descriptor_ceiling = DescriptorBudget::kUnlimited);

}  // namespace rpcgate::transport
