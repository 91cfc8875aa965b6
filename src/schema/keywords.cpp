#include "schema/keywords.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/text.hpp"

namespace rpcgate::schema {

const Keyword* find_keyword(std::string_view name) {
  for (const std::span<const Keyword> group :
       {scalar_keywords(), container_keywords(), structure_keywords()}) {
    if (const auto found = std::ranges::find(group, name, &Keyword::name); found != group.end())
      return &*found;
  }
  return nullptr;
}

void add_size_rule(const Use& use, Kind kind, std::string_view unit, std::size_t (*size_of)(Instance&)) {
  const bool is_least = use.name.starts_with("min");
  const std::size_t bound = use.argument.count();
  const std::string message =
      concat("must have at ", is_least ? "least " : "most ", bound, ' ', unit, bound == 1 ? "" : "s");
  use.add([=](Check& check, Instance& instance) {
    if (!instance.is(kind)) return true;
    const std::size_t size = size_of(instance);
    return (is_least ? size >= bound : size <= bound) || check.fail(message);
  });
}

Pattern compile_pattern(std::string_view pattern, const Fragment& place) {
  try {
    return Pattern(pattern);
  } catch (const std::invalid_argument& error) {
    place.reject("not a regular expression: ", error.what());
  }
}

}  // namespace rpcgate::schema
