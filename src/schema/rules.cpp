#include "schema/rules.hpp"

#include <set>

#include "core/text.hpp"
#include "schema/decimal.hpp"

namespace rpcgate::schema {

Rule kind_rule(unsigned kinds, std::string message) {
  return [kinds, message = std::move(message)](Check& check, Instance& instance) {
    return (kinds & bit_of(instance.value().kind())) != 0 || check.fail(message);
  };
}

std::string canonical_form(const Fragment& constant) {
  std::string form;
  // The form is worked out by a rule, since only a check can take a value apart.
  const Schema probe{{[&](Check&, Instance& instance) { return form = instance.canonical(), true; }}};
  const std::vector<Problem> problems = Check(constant.value().weight()).run(probe, constant.value());
  if (!problems.empty()) constant.reject(problems[0].field, ' ', problems[0].message);
  return form;
}

Rule enum_rule(const std::vector<Fragment>& allowed) {
  constexpr std::size_t kLongestList = 200;
  std::set<std::string> forms;
  std::string list;
  unsigned kinds = 0;
  for (const Fragment& each : allowed) {
    forms.insert(canonical_form(each));
    list += concat(list.empty() ? "" : ", ", each.value().json());
    kinds |= bit_of(each.value().kind());
  }
  std::string message =
      concat(allowed.size() == 1 ? "must be " : "must be one of ", excerpt(list, kLongestList));
  return [kinds, forms = std::move(forms), message = std::move(message)](Check& check, Instance& instance) {
    const bool possible = (kinds & bit_of(instance.value().kind())) != 0;
    return (possible && forms.contains(instance.canonical())) || check.fail(message);
  };
}

Rule integer_range_rule(std::string_view lowest, std::string_view highest) {
  return [low = Decimal(lowest), high = Decimal(highest),
          message = concat("must be an integer from ", lowest, " to ", highest)](Check& check,
                                                                                 Instance& instance) {
    if (!instance.is(Kind::number)) return true;
    const Decimal number(instance.value().json());
    return (number.is_integer() && number >= low && number <= high) || check.fail(message);
  };
}

Rule items_rule(std::vector<const Schema*> leading, const Schema* rest) {
  return [leading = std::move(leading), rest](Check& check, Instance& instance) {
    std::size_t next = 0;
    return check.all(instance.items(), [&](const Value& item) {
      const std::size_t index = next++;
      const Schema* schema = index < leading.size() ? leading[index] : rest;
      if (schema == nullptr) return true;
      instance.mark_evaluated(index);
      return check.apply_at(index, *schema, item);
    });
  };
}

Rule required_rule(std::vector<std::string> names, std::string message) {
  return [names = std::move(names), message = std::move(message)](Check& check, Instance& instance) {
    return !instance.is(Kind::object) || check.all(names, [&](const std::string& name) {
      return instance.field(name) != nullptr || check.fail_at(name, message);
    });
  };
}

Rule members_rule(MemberSchemas schemas) {
  return [schemas = std::move(schemas)](Check& check, Instance& instance) {
    return check.all(instance.fields(), [&](const Field& field) {
      bool covered = false;
      bool valid = true;
      const auto apply = [&](const Schema* schema) {
        covered = true;
        valid = check.apply_at(field.name, *schema, field.value) && valid;
      };
      if (const auto named = schemas.by_name.find(field.name); named != schemas.by_name.end()) {
        apply(named->second);
      }
      for (const auto& [pattern, schema] : schemas.by_pattern) {
        if (check.matches(pattern, field.name)) apply(schema);
      }
      if (!covered && schemas.others != nullptr) apply(schemas.others);
      if (covered) instance.mark_evaluated(static_cast<std::size_t>(&field - instance.fields().data()));
      return valid;
    });
  };
}

Schema refusal() {
  return {.rules = {[](Check& check, Instance&) { return check.fail("is not allowed"); }}, .kinds = 0};
}

}  // namespace rpcgate::schema
