#include "gateway/lifecycle/plan.hpp"

#include <algorithm>
#include <stdexcept>

#include "gateway/lifecycle/descriptors.hpp"
#include "transport/net/port.hpp"
#include "transport/tls/context.hpp"

namespace rpcgate::gateway {
namespace {

using transport::Scheme;

bool is_same_listener(const config::Listener& old, const config::Listener& fresh) {
  if (!old.url || !fresh.url) return old.command == fresh.command && old.wire == fresh.wire;
  if (old.url->is_http() && fresh.url->is_http()) return old.url->authority() == fresh.url->authority();
  return old.url == fresh.url;
}

bool serves_stdio(const config::Config& config) {
  return std::ranges::any_of(config.listeners, [](const config::Listener& listener) {
    return listener.url && listener.url->scheme == Scheme::stdio;
  });
}

/// Whether OpenSSL may first be used for a call. Loading it costs memory, so other configs go without.
bool uses_openssl_later(const config::Config& config) {
  const auto checks_jwt = [](const config::Listener& listener) {
    return listener.auth && listener.auth->jwt;
  };
  const auto is_secure = [](const config::Upstream& upstream) {
    return std::ranges::any_of(upstream.urls, &transport::Url::is_secure);
  };
  return std::ranges::any_of(config.listeners, checks_jwt) ||
         std::ranges::any_of(config.upstreams, is_secure);
}

std::shared_ptr<transport::Port> bind_port(const transport::Url& url, const Plan& running) {
  try {
    return std::make_shared<transport::Port>(url);
  } catch (const std::runtime_error& error) {
    const bool is_ours =
        url.port != 0 && std::ranges::any_of(running.bindings, [&](const Plan::Binding& binding) {
          return binding.options.port && binding.options.port->url().port == url.port;
        });
    if (!is_ours) throw;
    throw std::runtime_error(
        concat(error.what(), "; another host or scheme on a port in use needs a restart"));
  }
}

/// The running listener that `listener` carries on, or a new one.
Plan::Binding binding_for(const config::Listener& listener, const Plan& running, Plan& plan) {
  for (std::size_t index = 0; index < running.bindings.size(); ++index) {
    const Plan::Binding& binding = running.bindings[index];
    if (is_same_listener(running.config->listeners[index], listener) && !plan.has(binding)) return binding;
  }
  return {plan.next_id++, {.port = listener.url ? bind_port(*listener.url, running) : nullptr}};
}

}  // namespace

transport::Url Plan::bound_url(std::size_t listener) const {
  transport::Url url = *config->listeners[listener].url;
  url.port = bindings[listener].options.port->url().port;
  return url;
}

bool Plan::has(const Binding& binding) const {
  return std::ranges::find(bindings, binding.id, &Binding::id) != bindings.end();
}

Plan make_plan(config::Config config, std::size_t descriptor_limit, const Plan& running, SharedState& shared,
               Log& log) {
  if (running.config && serves_stdio(*running.config) != serves_stdio(config))
    throw std::runtime_error("adding or removing the stdio listener needs a restart");

  if (uses_openssl_later(config)) transport::load_tls_policy();
  using transport::TlsContext;
  const transport::DescriptorBudget descriptors = share_descriptors(descriptor_limit, config, log);
  Plan plan{.config = std::make_shared<const config::Config>(std::move(config)),
            .descriptors = descriptors,
            .next_id = running.next_id};
  for (const config::Listener& listener : plan.config->listeners) {
    const bool is_secure = listener.url && listener.url->is_secure();
    auto tls =
        is_secure ? std::make_shared<const TlsContext>(TlsContext::Side::server, listener.tls) : nullptr;
    Plan::Binding binding = binding_for(listener, running, plan);
    binding.options = {binding.options.port, std::move(tls), plan.config->limits, &shared.connections, &log};
    plan.bindings.push_back(std::move(binding));
  }
  return plan;
}

}  // namespace rpcgate::gateway
