#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "core/value.hpp"
#include "schema/pattern.hpp"
#include "schema/validator.hpp"

/// What both schema languages compile to, and the pass that runs it.
namespace rpcgate::schema {

class Check;

struct Field {
  std::string name;
  Value value;
};

/// A value under check, in its plain form. It is taken apart once, however many rules look at it.
class Instance {
 public:
  Instance(Check& check, const Value& value);

  const Value& value() const { return value_; }
  bool is(Kind kind) const { return value_.is(kind); }
  bool live() const { return value_.has(kLive) && value_.height() == 0; }

  /// Each is empty for a value of another kind.
  const std::string& text();
  std::span<const Value> items();
  std::span<const Field> fields();  ///< By name.
  const Field* field(std::string_view name);

  /// The same text for values that are equal as JSON Schema sees it.
  std::string canonical();

  /// Whether an `unevaluatedProperties` or `unevaluatedItems` waits to learn which children rules look at.
  bool tracks_evaluated() const { return evaluated_.has_value(); }
  /// `index` is a position in items() or fields().
  void mark_evaluated(std::size_t index);
  /// Whether each of the children has been marked.
  std::vector<bool> evaluated();

 private:
  friend class Check;

  void append_canonical(std::string& out);

  Check& check_;
  Value value_;
  std::optional<std::string> text_;
  std::optional<std::vector<Value>> items_;
  std::optional<std::vector<Field>> fields_;
  std::optional<std::vector<std::size_t>> evaluated_;
};

/// False if the instance breaks it, after telling the check why. It must capture no Value.
using Rule = std::function<bool(Check&, Instance&)>;

constexpr unsigned bit_of(Kind kind) { return 1U << static_cast<unsigned>(kind); }

struct Schema {
  /// False if it refuses every value of that kind.
  bool admits(Kind kind) const { return (admitted_kinds() & bit_of(kind)) != 0; }
  unsigned admitted_kinds() const;

  std::vector<Rule> rules;
  /// Null passes, whatever the rules say.
  bool nullable = false;
  unsigned kinds = ~0U;
  const Schema* referenced = nullptr;
  /// These run once `rules` have passed, and see which children those have evaluated.
  std::vector<Rule> unevaluated_rules = {};
};

/// A root and the schemas that its rules point to. In a deque, their addresses last.
using Schemas = std::deque<Schema>;

/// `root` must keep the schemas that it points to alive.
std::shared_ptr<const Validator> make_validator(std::shared_ptr<const Schema> root,
                                                std::set<std::string> unknown_formats = {});

/// One run of a validator. Its work and its depth are bounded; past either, the value is refused.
class Check {
 public:
  /// A member's name or an item's index.
  using Step = std::variant<std::string_view, std::size_t>;

  static constexpr std::size_t kMostProblems = 100;

  /// `weight` is the approximate size of the value in bytes, which sets how much work the check may do.
  explicit Check(std::size_t weight, Reserve* reserve = nullptr);
  std::vector<Problem> run(const Schema& schema, const Value& value) &&;

  bool apply(const Schema& schema, Instance& instance);
  bool apply_at(Step step, const Schema& schema, const Value& child);
  /// Checks as apply() does, but records no problems.
  bool holds(const Schema& schema, Instance& instance);
  bool matches(const Pattern& pattern, std::string_view text);

  /// Whether `test` holds for all. It goes on after a failure only while problems are wanted.
  template <class Range, class Test>
  bool all(const Range& range, const Test& test) {
    bool valid = true;
    for (const auto& each : range) {
      spend(1);
      valid = test(each) && valid;
      if (!valid && !reporting()) break;
    }
    return valid;
  }

  /// Whether problems are still wanted.
  bool reporting() const { return trials_ == 0 && problems_.size() < kMostProblems; }
  /// Each notes a problem and returns false.
  bool fail(std::string_view message);
  bool fail_at(Step step, std::string_view message);

  void spend(std::size_t steps);

 private:
  friend class Instance;
  class Descent;

  bool apply_rules(const std::vector<Rule>& rules, Instance& instance);
  bool apply_tracking(const Schema& schema, Instance& instance);
  std::string field_path() const;
  /// Ends the check with a problem that no `not` or `anyOf` can turn into a pass.
  [[noreturn]] void abandon(std::string_view message);
  [[noreturn]] void abandon_as_costly(std::string_view message);

  std::vector<Problem> problems_;
  std::vector<Step> path_;
  Reserve* reserve_;
  /// The steps that are spent last, and come out of the reserve.
  std::size_t borrowed_;
  std::size_t steps_left_;
  std::size_t depth_ = 0;
  std::size_t trials_ = 0;
  std::size_t live_values_ = 0;
};

}  // namespace rpcgate::schema
