#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "schema/check.hpp"
#include "schema/fragment.hpp"

/// The rules that both schema languages have. All but the first two pass values of a kind that they do not
/// speak of.
namespace rpcgate::schema {

/// `kinds` is made with bit_of().
Rule kind_rule(unsigned kinds, std::string message);
Rule enum_rule(const std::vector<Fragment>& allowed);

/// Both bounds are JSON numbers.
Rule integer_range_rule(std::string_view lowest, std::string_view highest);

/// The first items take `leading` in order, and the others `rest` unless it is null.
Rule items_rule(std::vector<const Schema*> leading, const Schema* rest);

Rule required_rule(std::vector<std::string> names, std::string message = "is required");

struct MemberSchemas {
  std::map<std::string, const Schema*, std::less<>> by_name;
  std::vector<std::pair<Pattern, const Schema*>> by_pattern;
  /// The schema for members that no name or pattern covers. Null lets them pass.
  const Schema* others = nullptr;
};

Rule members_rule(MemberSchemas schemas);

/// What Instance::canonical() gives for a value that a schema holds.
std::string canonical_form(const Fragment& constant);

/// The schema that nothing satisfies.
Schema refusal();

}  // namespace rpcgate::schema
