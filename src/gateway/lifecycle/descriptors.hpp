#pragma once

#include "config/config.hpp"
#include "core/log.hpp"
#include "transport/descriptor_budget.hpp"

namespace rpcgate::gateway {

/// Shares out the `limit` descriptors that the process may open, and lowers `limits.connections` to fit.
transport::DescriptorBudget share_descriptors(std::size_t limit, config::Config& config, Log& log);

}  // namespace rpcgate::gateway
