#include <memory>

#include "dialect/validation_issues.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

/// kkrpc leaves functions out of the arguments that it validates, so they take no position.
std::vector<std::string> validated_names(const std::vector<std::string>& names, const Value& params) {
  std::vector<std::string> validated = names;
  std::erase_if(validated, [&](const std::string& name) { return params[name].is(Kind::target); });
  return validated;
}

}  // namespace

Step issue_names(const Setup& setup) {
  const auto& declared = setup.route.method.signature.params;
  if (!declared || setup.route.upstream.wire.dialect->name != "kkrpc") return {};
  // A call may outlive its route.
  return [all = std::make_shared<const std::vector<std::string>>(*declared)](Request& request) {
    const Value& params = request.call.params;
    if (!params.is(Kind::object)) return;
    auto names = params.has(kTargets)
                     ? std::make_shared<const std::vector<std::string>>(validated_names(*all, params))
                     : all;
    request.filter_outcome([names = std::move(names)](const Outcome& outcome) -> Outcome {
      if (!outcome.fault || !dialect::has_input_issues(*outcome.fault)) return outcome;
      return dialect::with_validations(*outcome.fault, *names);
    });
  };
}

}  // namespace rpcgate::gateway::steps
