#pragma once

#include <memory>
#include <vector>

#include "config/config.hpp"
#include "gateway/environment.hpp"
#include "transport/listen.hpp"

namespace rpcgate::gateway {

/// A config with its ports bound and its certificates loaded. All that can fail has been done, so the loops
/// can take it up, each in its own time.
struct Plan {
  struct Binding {
    /// Stays with a listener across reloads.
    std::size_t id = 0;
    transport::ListenOptions options;
  };

  /// Where a listener that has a URL can be reached.
  transport::Url bound_url(std::size_t listener) const;
  bool has(const Binding& binding) const;

  std::shared_ptr<const config::Config> config;
  std::vector<Binding> bindings;  ///< One for each of the config's listeners.
  transport::DescriptorBudget descriptors;
  std::size_t next_id = 0;
};

/// Takes over the ports of `running` that stay; at the start, that is an empty plan.
/// Throws std::runtime_error with the cause.
Plan make_plan(config::Config config, std::size_t descriptor_limit, const Plan& running, SharedState& shared,
               Log& log);

}  // namespace rpcgate::gateway
