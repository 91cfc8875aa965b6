#include "schema/check.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "core/text.hpp"
#include "schema/decimal.hpp"
#include "schema/reserve.hpp"

namespace rpcgate::schema {
namespace {

// A step is a few nanoseconds of work. Ordinary schemas take a few steps per byte; one whose alternatives
// refer to each other can take exponentially many.
constexpr std::size_t kBaseSteps = 10'000;
constexpr std::size_t kMostBorrowedSteps = 5'000'000;
constexpr std::size_t kStepsPerByte = 64;
constexpr std::size_t kMostSteps = 250'000'000;
constexpr std::size_t kStepsPerRule = 4;
constexpr std::size_t kStepsPerChild = 8;

constexpr std::size_t kDeepestCheck = 2048;
constexpr std::size_t kLongestFieldPath = 512;

/// A walk jumps over a large child of a slice, and reads all else: small children, numbers and white space.
std::size_t bytes_jumped(const Value& child) {
  return child.weight() >= json::kIndexedSize && !child.is(Kind::number) ? child.weight() : 0;
}

std::size_t steps_to_walk(const Value& container, std::size_t jumped) {
  return container.is_slice() ? (container.weight() - jumped) / 8 : 0;
}

struct Abandoned : std::exception {};

class CompiledValidator final : public Validator {
 public:
  CompiledValidator(std::shared_ptr<const Schema> root, std::set<std::string> unknown_formats)
      : root_(std::move(root)), unknown_formats_(std::move(unknown_formats)) {}

  const std::set<std::string>& unknown_formats() const override { return unknown_formats_; }

 private:
  std::vector<Problem> run(const Value& value, Reserve* reserve) const override {
    return Check(value.weight(), reserve).run(*root_, value);
  }

  std::shared_ptr<const Schema> root_;
  std::set<std::string> unknown_formats_;
};

}  // namespace

std::shared_ptr<const Validator> make_validator(std::shared_ptr<const Schema> root,
                                                std::set<std::string> unknown_formats) {
  return std::make_shared<CompiledValidator>(std::move(root), std::move(unknown_formats));
}

unsigned Schema::admitted_kinds() const {
  return (kinds & (referenced != nullptr ? referenced->admitted_kinds() : ~0U)) |
         (nullable ? bit_of(Kind::null) : 0);
}

/// One level of recursion.
class Check::Descent {
 public:
  explicit Descent(Check& check) : check_(check) {
    if (++check_.depth_ > kDeepestCheck) check_.abandon("is nested too deeply to check against the schema");
  }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent() { --check_.depth_; }

 private:
  Check& check_;
};

Instance::Instance(Check& check, const Value& value)
    : check_(check),
      value_(value.rich()      ? value.rich()->plain
             : value.defined() ? value
                               : Value::null()) {}

const std::string& Instance::text() {
  if (!text_) text_ = value_.text();
  check_.spend(text_->size() / 4);
  return *text_;
}

std::span<const Value> Instance::items() {
  if (!items_) {
    items_ = value_.items();
    std::size_t jumped = 0;
    for (const Value& item : *items_) jumped += bytes_jumped(item);
    if (is(Kind::array)) check_.spend(items_->size() * kStepsPerChild + steps_to_walk(value_, jumped));
  }
  return *items_;
}

std::span<const Field> Instance::fields() {
  if (fields_) return *fields_;
  std::vector<Field> found;
  std::size_t jumped = 0;
  for (Member& member : value_.members()) {
    check_.spend(2 * kStepsPerChild + member.name.weight() / 4);
    jumped += bytes_jumped(member.value);
    if (member.value.defined()) found.push_back({member.name.text(), std::move(member.value)});
  }
  if (is(Kind::object)) check_.spend(steps_to_walk(value_, jumped));
  std::ranges::sort(found, {}, &Field::name);
  // Parsers disagree on which of the two counts, so the upstream could read the one that was not checked.
  if (const auto twice = std::ranges::adjacent_find(found, {}, &Field::name); twice != found.end()) {
    check_.path_.emplace_back(twice->name);
    check_.abandon("is given more than once");
  }
  return fields_.emplace(std::move(found));
}

const Field* Instance::field(std::string_view name) {
  const std::span<const Field> all = fields();
  const auto match = std::ranges::lower_bound(all, name, {}, &Field::name);
  return match != all.end() && match->name == name ? &*match : nullptr;
}

std::string Instance::canonical() {
  std::string out;
  append_canonical(out);
  return out;
}

void Instance::mark_evaluated(std::size_t index) {
  if (!evaluated_) return;
  check_.spend(kStepsPerChild);
  evaluated_->push_back(index);
}

std::vector<bool> Instance::evaluated() {
  std::vector<bool> marked(is(Kind::array) ? items().size() : fields().size());
  if (!evaluated_) return marked;
  check_.spend(evaluated_->size());
  for (const std::size_t index : *evaluated_) marked[index] = true;
  return marked;
}

void Instance::append_canonical(std::string& out) {
  const Check::Descent descent(check_);
  check_.spend(kStepsPerChild);
  if (live()) {
    out += concat('#', check_.live_values_++);
  } else if (is(Kind::number)) {
    check_.spend(value_.weight());
    out += Decimal(value_.json()).canonical();
  } else if (is(Kind::string)) {
    out += concat('"', text().size(), ':', text());
  } else if (is(Kind::array)) {
    out += '[';
    for (const Value& item : items()) Instance(check_, item).append_canonical(out);
  } else if (is(Kind::object)) {
    out += '{';
    for (const Field& member : fields()) {
      out += concat(member.name.size(), ':', member.name);
      Instance(check_, member.value).append_canonical(out);
    }
  } else {
    out += value_.json();
  }
  out += ';';
}

Check::Check(std::size_t weight, Reserve* reserve)
    : reserve_(reserve),
      borrowed_(reserve ? std::min(kMostBorrowedSteps, reserve->left()) : kMostBorrowedSteps),
      steps_left_(kBaseSteps + std::min(weight, kMostSteps / kStepsPerByte) * kStepsPerByte + borrowed_) {}

std::vector<Problem> Check::run(const Schema& schema, const Value& value) && {
  const auto finish = [&] {
    if (reserve_ && steps_left_ < borrowed_) reserve_->take(borrowed_ - steps_left_);
    return std::move(problems_);
  };
  try {
    Instance instance(*this, value);
    apply(schema, instance);
  } catch (const Abandoned&) {
    return finish();
  }
  return finish();
}

bool Check::apply(const Schema& schema, Instance& instance) {
  // A live value passes as any type, but not where no value may be.
  if (instance.live() && schema.kinds != 0) return true;
  if (schema.nullable && instance.is(Kind::null)) return true;
  const Descent descent(*this);
  spend(kStepsPerRule * schema.rules.size() + (instance.is(Kind::number) ? instance.value().weight() : 1));
  return schema.unevaluated_rules.empty() ? apply_rules(schema.rules, instance)
                                          : apply_tracking(schema, instance);
}

bool Check::apply_rules(const std::vector<Rule>& rules, Instance& instance) {
  return all(rules, [&](const Rule& rule) { return rule(*this, instance); });
}

bool Check::apply_tracking(const Schema& schema, Instance& instance) {
  // A schema sees what its own subschemas evaluate, and not what the schemas around it do.
  auto outer = std::exchange(instance.evaluated_, std::vector<std::size_t>());
  const bool valid = apply_rules(schema.rules, instance) && apply_rules(schema.unevaluated_rules, instance);
  const auto inner = std::exchange(instance.evaluated_, std::move(outer));
  if (inner) {
    for (const std::size_t index : *inner) instance.mark_evaluated(index);
  }
  return valid;
}

bool Check::apply_at(Step step, const Schema& schema, const Value& child) {
  path_.push_back(step);
  Instance instance(*this, child);
  const bool valid = apply(schema, instance);
  path_.pop_back();
  return valid;
}

bool Check::holds(const Schema& schema, Instance& instance) {
  const std::size_t marks = instance.evaluated_ ? instance.evaluated_->size() : 0;
  ++trials_;
  const bool valid = apply(schema, instance);
  --trials_;
  if (!valid && instance.evaluated_) instance.evaluated_->resize(marks);
  return valid;
}

bool Check::matches(const Pattern& pattern, std::string_view text) {
  spend(4 * kStepsPerChild + text.size());
  const std::optional<bool> found = pattern.search(text, steps_left_);
  if (!found) abandon_as_costly("takes too long to match against the schema's pattern");
  return *found;
}

bool Check::fail(std::string_view message) {
  if (!reporting()) return false;
  Problem problem{field_path(), std::string(message)};
  spend(problems_.size() + problem.field.size());
  if (std::ranges::find(problems_, problem) == problems_.end()) problems_.push_back(std::move(problem));
  return false;
}

bool Check::fail_at(Step step, std::string_view message) {
  path_.push_back(step);
  fail(message);
  path_.pop_back();
  return false;
}

void Check::spend(std::size_t steps) {
  if (steps > steps_left_) abandon_as_costly("takes too long to check against the schema");
  steps_left_ -= steps;
}

std::string Check::field_path() const {
  std::string joined;
  for (const Step& step : path_) {
    if (joined.size() > kLongestFieldPath) break;
    if (&step != path_.data()) joined += '.';
    const auto* name = std::get_if<std::string_view>(&step);
    joined += name != nullptr ? excerpt(*name) : std::to_string(std::get<std::size_t>(step));
  }
  return excerpt(joined, kLongestFieldPath);
}

void Check::abandon_as_costly(std::string_view message) {
  if (borrowed_ == kMostBorrowedSteps) abandon(message);
  abandon(concat(message, ", together with the calls before it; send fewer at once"));
}

void Check::abandon(std::string_view message) {
  if (problems_.size() < kMostProblems) problems_.push_back({field_path(), std::string(message)});
  throw Abandoned();
}

}  // namespace rpcgate::schema
