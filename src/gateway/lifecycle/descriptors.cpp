#include "gateway/lifecycle/descriptors.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

/// A child has three pipes and a pidfd.
constexpr std::size_t kDescriptorsPerChild = 4;
/// These are open only for a moment: the pipes of a starting child, a name lookup, a config or certificate.
constexpr std::size_t kBriefDescriptorsPerLoop = 12;

/// What the shared workers and upstream connections hold while they run.
std::size_t standing_descriptors(const config::Config& config) {
  std::size_t count = 0;
  for (const config::Listener& listener : config.listeners)
    count += listener.command ? kDescriptorsPerChild : 0;
  for (const config::Upstream& upstream : config.upstreams) {
    if (upstream.per_client) continue;
    count +=
        upstream.command ? upstream.instances * kDescriptorsPerChild : upstream.urls.size() * config.threads;
  }
  return count;
}

void lower_connections(std::size_t limit, Limits& limits, Log& log) {
  const std::size_t room = limit - std::min(limit / 4, kKiB);
  if (limits.connections <= room) return;
  log(room < limits.connections / 2 ? LogLevel::warning : LogLevel::debug, "gateway",
      "limits.connections is lowered to ", room, ", since `ulimit -Hn` is ", limit);
  limits.connections = room;
}

std::size_t reserve_for_workers(std::size_t limit, const config::Config& config, Log& log) {
  const std::size_t standing = standing_descriptors(config);
  const std::size_t brief = config.threads * kBriefDescriptorsPerLoop;
  if (standing + brief > limit / 4) {
    log(LogLevel::warning, "gateway", "`ulimit -Hn` is ", limit,
        ", so a crowd of callers could keep a worker from restarting; raise it to ", (standing + brief) * 4);
  }
  // A worker that is replaced keeps its descriptors for a while beside the new one.
  return std::min(2 * standing + brief, limit / 4);
}

}  // namespace

transport::DescriptorBudget share_descriptors(std::size_t limit, config::Config& config, Log& log) {
  constexpr std::size_t kMaxMargin = 128;
  limit = std::min<std::size_t>(limit, transport::DescriptorBudget::kUnlimited);
  lower_connections(limit, config.limits, log);

  // One margin is for refusals, and one lets new callers in while calls hold all that they may.
  const std::size_t margin = std::min(limit / 32, kMaxMargin);
  const std::size_t acceptors = std::max<std::size_t>(config.threads * config.listeners.size(), 1);
  const std::size_t refusals = std::max<std::size_t>(margin / acceptors, 2);
  const std::size_t for_callers =
      limit - reserve_for_workers(limit, config, log) - std::min(refusals * acceptors, limit / 4);
  return {.call_ceiling = static_cast<int>(for_callers - margin),
          .caller_ceiling = static_cast<int>(for_callers),
          .refusals = refusals};
}

}  // namespace rpcgate::gateway
