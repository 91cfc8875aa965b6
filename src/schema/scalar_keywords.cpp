#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "schema/decimal.hpp"
#include "schema/format.hpp"
#include "schema/keywords.hpp"
#include "schema/rules.hpp"

namespace rpcgate::schema {
namespace {

Kind kind_named(const Fragment& name) {
  constexpr std::array<std::pair<std::string_view, Kind>, 7> kTypes{{
      {"null", Kind::null},
      {"boolean", Kind::boolean},
      {"integer", Kind::number},
      {"number", Kind::number},
      {"string", Kind::string},
      {"array", Kind::array},
      {"object", Kind::object},
  }};
  if (name.value().is(Kind::null)) name.reject("must be a string; in YAML, write \"null\" in quotes");
  for (const auto& [known, kind] : kTypes) {
    if (name.string() == known) return kind;
  }
  name.reject("unknown type '", excerpt(name.string()),
              "'; use null, boolean, integer, number, string, array or object");
}

void type_keyword(const Use& use) {
  const std::vector<Fragment> names =
      use.argument.value().is(Kind::array) ? use.argument.items() : std::vector{use.argument};
  if (names.empty()) use.argument.reject("must name at least one type");
  unsigned kinds = 0;
  bool fractions = false;
  std::string message;
  for (const Fragment& name : names) {
    kinds |= bit_of(kind_named(name));
    fractions |= name.string() == "number";
    message += concat(message.empty() ? "must be " : " or ", name.string());
  }
  use.schema.kinds = kinds;
  use.add([=](Check& check, Instance& instance) {
    const Value& value = instance.value();
    const bool fits = (kinds & bit_of(value.kind())) != 0 &&
                      (fractions || !value.is(Kind::number) || Decimal(value.json()).is_integer());
    return fits || check.fail(message);
  });
}

void nullable_keyword(const Use& use) { use.schema.nullable = use.argument.boolean(); }

void allow_only(const Use& use, const std::vector<Fragment>& values) {
  use.add(enum_rule(values));
  const auto nests = [](const Fragment& each) {
    return each.value().is(Kind::array) || each.value().is(Kind::object);
  };
  if (values.size() > Outline::kMostConstants || std::ranges::any_of(values, nests)) return;
  Outline::Constants& constants = use.compiler.outline(use.schema).constants;
  for (const Fragment& each : values) constants.emplace(canonical_form(each), each.value().json());
}

void enum_keyword(const Use& use) {
  if (use.argument.items().empty()) use.argument.reject("must list at least one value");
  allow_only(use, use.argument.items());
}

void const_keyword(const Use& use) { allow_only(use, {use.argument}); }

void add_bound(const Use& use, bool is_lower, bool exclusive) {
  const std::string bound = use.argument.number();
  const std::string message =
      concat("must be ", is_lower ? ">" : "<", exclusive ? " " : "= ", excerpt(bound));
  use.add([=, limit = Decimal(bound)](Check& check, Instance& instance) {
    if (!instance.is(Kind::number)) return true;
    const std::strong_ordering order = Decimal(instance.value().json()) <=> limit;
    return (std::is_eq(order) ? !exclusive : std::is_gt(order) == is_lower) || check.fail(message);
  });
}

void bound_keyword(const Use& use) {
  const bool is_lower = use.name == "minimum";
  add_bound(use, is_lower,
            use.siblings[is_lower ? "exclusiveMinimum" : "exclusiveMaximum"].value().is_true());
}

/// In draft 4 an exclusive bound is a flag on `minimum` or `maximum`.
void exclusive_bound_keyword(const Use& use) {
  const bool is_lower = use.name == "exclusiveMinimum";
  if (!use.argument.value().is(Kind::boolean)) return add_bound(use, is_lower, true);
  const std::string_view bound = is_lower ? "minimum" : "maximum";
  if (!use.siblings[bound]) use.argument.reject("must be a number, unless ", bound, " is given too");
}

void multiple_keyword(const Use& use) {
  const Decimal divisor(use.argument.number());
  if (divisor.sign() <= 0) use.argument.reject("must be greater than 0");
  if (divisor.significant_digits() > Decimal::kDivisorDigits) {
    use.argument.reject("may have at most ", Decimal::kDivisorDigits, " significant digits");
  }
  const std::string message = "must be a multiple of " + excerpt(use.argument.number());
  use.add([=](Check& check, Instance& instance) {
    return !instance.is(Kind::number) || Decimal(instance.value().json()).is_multiple_of(divisor) ||
           check.fail(message);
  });
}

void length_keyword(const Use& use) {
  add_size_rule(use, Kind::string, "character", [](Instance& instance) {
    const auto starts_character = [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; };
    return static_cast<std::size_t>(std::ranges::count_if(instance.text(), starts_character));
  });
}

void pattern_keyword(const Use& use) {
  const Pattern pattern = compile_pattern(use.argument.string(), use.argument);
  const std::string message = "must match the pattern " + excerpt(use.argument.string());
  use.add([=](Check& check, Instance& instance) {
    return !instance.is(Kind::string) || check.matches(pattern, instance.text()) || check.fail(message);
  });
}

void format_keyword(const Use& use) {
  const std::string name = use.argument.string();
  if (std::optional<Rule> rule = format_rule(name)) return use.add(std::move(*rule));
  // OpenAPI's hints for forms and code generators, which any value satisfies.
  const bool is_hint = name == "float" || name == "double" || name == "password" || name == "binary";
  if (!is_hint && !use.siblings["pattern"]) use.compiler.note_unknown_format(name);
}

constexpr auto kScalarKeywords = std::to_array<Keyword>({
    {"type", type_keyword},
    {"nullable", nullable_keyword},
    {"enum", enum_keyword},
    {"const", const_keyword},
    {"minimum", bound_keyword},
    {"maximum", bound_keyword},
    {"exclusiveMinimum", exclusive_bound_keyword},
    {"exclusiveMaximum", exclusive_bound_keyword},
    {"multipleOf", multiple_keyword},
    {"minLength", length_keyword},
    {"maxLength", length_keyword},
    {"pattern", pattern_keyword},
    {"format", format_keyword},
});

}  // namespace

std::span<const Keyword> scalar_keywords() { return kScalarKeywords; }

}  // namespace rpcgate::schema
