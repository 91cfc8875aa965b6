#include <map>

#include "core/rewrite.hpp"
#include "gateway/link/param_forms.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

void validate(const schema::Validator& validator, const Value& value, schema::Reserve& reserve) {
  constexpr std::size_t kProblemsInMessage = 3;
  const std::vector<schema::Problem> problems = validator.check(value, &reserve);
  if (problems.empty()) return;
  std::string summary;
  std::map<std::string, std::vector<Value>> by_field;
  for (std::size_t i = 0; i < problems.size(); ++i) {
    const auto& [field, message] = problems[i];
    by_field[field].push_back(Value::string(message));
    if (i < kProblemsInMessage)
      summary += concat(i == 0 ? "" : "; ", excerpt(field), field.empty() ? "" : ": ", message);
  }
  if (problems.size() > kProblemsInMessage)
    summary += concat("; and ", problems.size() - kProblemsInMessage, " more");
  std::vector<Member> validations;
  validations.reserve(by_field.size());
  for (auto& [field, messages] : by_field)
    validations.push_back({Value::string(field), Value::array(std::move(messages))});
  Fault fault = make_fault(Code::invalid_params, "invalid params: ", summary);
  fault.fields = with_member(fault.fields, "data"_json,
                             Value::object({{"validations"_json, Value::object(std::move(validations))}}));
  throw Refusal(std::move(fault));
}

/// The members that a worker finds on an argument.
Value members_of(const Value& argument) {
  const Rich* rich = argument.rich();
  if (!rich) return argument.is(Kind::object) ? argument : Value::literal("{}");
  std::vector<Member> members = rich->plain.members();
  if (rich->type == Rich::Type::error) {
    for (Member& own : rich->detail.members()) members.push_back(std::move(own));
  }
  return Value::object(std::move(members));
}

}  // namespace

Step schema(const Setup& setup) {
  const api::Method& method = setup.route.method;
  if (!method.schema) return {};
  const schema::Validator& validator = *method.schema->validator;
  // A schema that has `properties` but no `type` passes every array, and so every list of arguments.
  const bool names_no_type = validator.check(Value::boolean(true)).empty();
  return [&validator, &signature = method.signature, names_no_type](Request& request) {
    const Call& call = request.call;
    if (call.op == Op::get) return;
    schema::Reserve& reserve = request.caller.schema_reserve(request.result->runtime().timers);
    if (call.op == Op::set) return validate(validator, call.params.at(0), reserve);
    const Value named = named_form(call.params, signature);
    validate(validator, named, reserve);
    if (names_no_type && named.is(Kind::array)) validate(validator, members_of(named.at(0)), reserve);
  };
}

}  // namespace rpcgate::gateway::steps
