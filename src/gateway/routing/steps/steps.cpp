#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {

std::vector<Step> compile(const Setup& setup) {
  std::vector<Step> compiled;
  for (const auto make :
       {ops, cookie_from, rate_limit, nested_names, rewrite, inherited_names, reserved_params, schema,
        issue_names, params, property_methods, forward_headers, context, references}) {
    if (Step step = make(setup)) compiled.push_back(std::move(step));
  }
  return compiled;
}

void apply_rule_of(const Route& other, Step (*make)(const Setup&), const Setup& setup, Request& request) {
  if (const Step step = make({setup.environment, setup.table, other})) step(request);
}

}  // namespace rpcgate::gateway::steps
