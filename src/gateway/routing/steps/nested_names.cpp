#include <algorithm>
#include <array>

#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

constexpr std::array<std::string_view, 9> kArrayMutators{"copyWithin", "fill", "pop",    "push",   "reverse",
                                                         "shift",      "sort", "splice", "unshift"};

/// Whether the value holds data at a name that the pattern matches. A reference is no data: its own calls are
/// held to the routes.
bool holds_data_at(const Value& value, std::string_view pattern, bool is_prefix) {
  const std::size_t dot = pattern.find('.');
  const std::string_view segment = pattern.substr(0, dot);
  const auto leads_to_data = [&](std::string_view name, const Value& child) {
    if (dot != std::string_view::npos)
      return name == segment && holds_data_at(child, pattern.substr(dot + 1), is_prefix);
    return (is_prefix ? name.starts_with(segment) : name == segment) && child.defined() &&
           !child.is(Kind::target);
  };
  const std::vector<Value> items = value.items();
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (leads_to_data(std::to_string(i), items[i])) return true;
  }
  return std::ranges::any_of(
      value.members(), [&](const Member& member) { return leads_to_data(member.name.text(), member.value); });
}

class NestedNames {
 public:
  NestedNames(const Setup& setup, std::vector<const Route*> specific)
      : setup_(setup), specific_(std::move(specific)) {}

  void operator()(Request& request) const {
    const Op op = request.call.op;
    const bool runs = takes_params(op);
    if (runs && !setup_.route.upstream.wire.dialect->follows_paths) return;
    const std::string_view name = request.name;
    for (std::size_t dot = name.find('.', setup_.route.method.match.text.size());
         dot != std::string_view::npos; dot = name.find('.', dot + 1)) {
      const Route* outer = setup_.table.find(name.substr(0, dot));
      if (outer == &setup_.route) continue;
      check_access_of(*outer, request);
      runs ? check_call_inside(*outer, request) : check_access_inside(*outer, request);
    }
    if (!runs) op == Op::set ? check_set_around(request) : check_get_around(request);
  }

 private:
  /// A name whose route allows set, or no call, is data. What it inherits must not get round its rules.
  void check_call_inside(const Route& outer, Request& request) const {
    const api::Method& method = outer.method;
    const bool is_data = !method.allows(Op::call) || method.allows(Op::set);
    const bool mutates = std::ranges::any_of(request.call.path, [](const std::string& segment) {
      return std::ranges::find(kArrayMutators, segment) != kArrayMutators.end();
    });
    const bool may_read = method.allows(Op::get) || method.allows(Op::call);
    const bool may_change = method.allows(Op::set) && !method.schema;
    if (is_data && (mutates ? !may_change : !may_read)) {
      refuse(Code::forbidden, "'", excerpt(request.name), "' would get round the route of '",
             method.match.text, "'; give it an exact route if it is a method");
    }
    apply_rule_of(outer, rate_limit, setup_, request);
  }

  void check_access_inside(const Route& outer, Request& request) const {
    apply_rule_of(outer, ops, setup_, request);
    apply_rule_of(outer, rate_limit, setup_, request);
    if (request.call.op != Op::set || !outer.method.schema) return;
    refuse(Code::forbidden, "'", excerpt(request.name), "' is inside '", outer.method.match.text,
           "', whose route has a schema; set that as a whole");
  }

  static bool is_inside(const Route& route, std::string_view name) {
    const std::string_view text = route.method.match.text;
    return text.starts_with(name) && text.substr(name.size()).starts_with('.');
  }

  void check_set_around(Request& request) const {
    for (const Route* inner : specific_) {
      if (!is_inside(*inner, request.name)) continue;
      check_access_of(*inner, request);
      if (!inner->method.allows(Op::set) || inner->method.schema) {
        refuse(Code::forbidden, "setting '", excerpt(request.name), "' would replace '",
               inner->method.match.spelling(), "', which has a route of its own; set its members one by one");
      }
      apply_rule_of(*inner, rate_limit, setup_, request);
    }
  }

  /// Names that a get must not return data for, and the fault if it does.
  struct Hidden {
    api::Pattern pattern;
    FaultRef refusal;
  };

  static FaultRef refusal_of_get(const Route& inner, const Request& request) {
    if (!admits_at_once(inner, request))
      return access_refusal(request.caller.principal(), inner.method.access, request.name);
    if (inner.method.allows(Op::get)) return {};
    return make_fault(Code::forbidden, "'", excerpt(request.name), "' holds '", inner.method.match.spelling(),
                      "', whose route does not allow get; get its members one by one");
  }

  void check_get_around(Request& request) const {
    std::vector<Hidden> hidden;
    for (const Route* inner : specific_) {
      if (!is_inside(*inner, request.name)) continue;
      FaultRef refusal = refusal_of_get(*inner, request);
      refusal ? hidden.push_back({inner->method.match, std::move(refusal)})
              : apply_rule_of(*inner, rate_limit, setup_, request);
    }
    if (hidden.empty()) return;
    request.filter_result([hidden = std::move(hidden), start = request.name.size() + 1](const Value& value) {
      for (const auto& [pattern, refusal] : hidden) {
        if (holds_data_at(value, std::string_view(pattern.text).substr(start), pattern.is_prefix))
          throw Refusal(refusal);
      }
      return value;
    });
  }

  Setup setup_;
  /// The routes that take some of this one's names.
  std::vector<const Route*> specific_;
};

}  // namespace

Step nested_names(const Setup& setup) {
  const api::Pattern& match = setup.route.method.match;
  if (!match.is_prefix) return {};
  std::vector<const Route*> specific;
  for (const Route& other : setup.table.routes()) {
    if (&other != &setup.route && match.matches(other.method.match.text)) specific.push_back(&other);
  }
  return specific.empty() ? Step() : Step(NestedNames(setup, std::move(specific)));
}

}  // namespace rpcgate::gateway::steps
