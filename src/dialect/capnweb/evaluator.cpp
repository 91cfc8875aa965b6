#include "dialect/capnweb/evaluator.hpp"

#include <algorithm>
#include <unordered_set>

#include "core/collect.hpp"
#include "core/path_limit.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "dialect/capnweb/arrays.hpp"
#include "dialect/capnweb/open_batch.hpp"
#include "dialect/capnweb/peer.hpp"
#include "dialect/capnweb/pipes.hpp"
#include "dialect/capnweb/web_types.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// Only this far down is the text tried in one pass, so that a deep value is not read once per level.
constexpr std::size_t kLevelsTriedWhole = 3;

[[noreturn]] void refuse_malformed(std::span<const Value> parts) {
  if (parts.empty() || !parts[0].is(Kind::string))
    refuse(Code::invalid_request, "an array must be wrapped in a second one, as in [[1, 2]]");
  refuse(Code::invalid_request, "unknown or malformed expression '", excerpt(parts[0].text()), "'");
}

std::int64_t read_id(const Value& id) {
  const auto number = id.as_integer();
  if (!number) refuse(Code::invalid_request, "an id must be an integer, not ", describe(id));
  return *number;
}

Path read_property_path(const Value& segments) {
  constexpr std::string_view kRule = "a property path must be an array of strings and numbers";
  if (!segments.is(Kind::array)) refuse(Code::invalid_request, kRule);
  const std::vector<Value> items = listed_segments(segments);
  for (const Value& segment : items) {
    if (!segment.is(Kind::string) && !segment.is(Kind::number)) refuse(Code::invalid_request, kRule);
  }
  return read_listed_path(items);
}

Value valid_or_refused(std::optional<Value> value, std::string_view what) {
  if (!value) refuse(Code::invalid_params, "not a valid ", what);
  return std::move(*value);
}

/// Nothing unless it is one of the expressions that need no table and hold no other.
std::optional<Value> evaluate_scalar(const std::string& tag, std::span<const Value> parts) {
  if (parts.size() == 1) {
    if (tag == "undefined") return Value();
    if (tag == "nan") return rich::not_a_number();
    if (tag == "inf" || tag == "-inf") return rich::infinity(tag == "-inf");
    return std::nullopt;
  }
  const Value& first = parts[1];
  if (tag == "date" && (first.is(Kind::number) || first.is(Kind::null))) return rich::date(first);
  if (tag == "headers") return read_headers(first);
  if (tag == "bytes" && first.rich() && first.rich()->type == Rich::Type::bytes) return first;
  if (!first.is(Kind::string)) return std::nullopt;
  if (tag == "bigint") return valid_or_refused(rich::bigint(first.text()), "bigint");
  if (tag == "url") return read_url(first);
  if (tag != "bytes") return std::nullopt;
  const bool typed = parts.size() > 2 && !parts[2].equals("Uint8Array");
  return valid_or_refused(rich::bytes_from_base64(first.text(), typed ? parts[2] : Value()), "byte array");
}

/// Of members with one name the last counts, and is all that checks see. Writers leave out a member that is
/// undefined, which would bring an earlier one back.
Value without_hidden_members(const Value& object) {
  const auto may_be_left_out = [](const Member& member) {
    return !member.value.defined() || member.value.is(Kind::pending);
  };
  const std::span<const Member> members = object.tree_members();
  if (members.size() < 2 || std::ranges::none_of(members, may_be_left_out)) return object;
  std::unordered_set<std::string> names;
  std::vector<Member> visible;
  std::copy_if(members.rbegin(), members.rend(), std::back_inserter(visible),
               [&](const Member& member) { return names.insert(member.name.text()).second; });
  return visible.size() == members.size() ? object : Value::object({visible.rbegin(), visible.rend()});
}

/// A property of the main interface, which may be a value or only the start of some methods' names.
class Namespace final : public Target {
 public:
  Namespace(Rc<Target> root, Path path, Rc<Promise> value)
      : root_(std::move(root)), path_(std::move(path)), value_(std::move(value)) {}

 private:
  bool is_placeholder() const override { return true; }

  void start(Call call, const Rc<Promise>& result) override {
    value_->then([self = Rc(this), call = std::move(call), result](const Outcome& outcome) mutable {
      if (outcome.value.has(kTargets) || (call.op == Op::get && !outcome.fault))
        return self->value_->invoke(std::move(call), result);
      if (!prepend_path(self->path_, call.path)) return result->fail(path_too_long());
      self->root_->invoke(std::move(call), result);
    });
  }

  Rc<Target> root_;
  Path path_;
  Rc<Promise> value_;
};

}  // namespace

Evaluator::Evaluator(CapnWebPeer& peer, bool queues, MapScope* scope)
    : peer_(peer), queues_(queues), scope_(scope), references_before_(peer.budget().held()) {}

void Evaluator::require_room() {
  peer_.budget().require_room(references_before_, reserved_);
  admitted_ = true;
}

Value Evaluator::evaluate(const Value& expression, std::size_t depth) {
  if (!expression.is(Kind::array) && !expression.is(Kind::object)) return expression;
  if (expression.is_slice() && depth < kLevelsTriedWhole) {
    if (std::optional<Value> plain = unwrap_arrays(expression)) return std::move(*plain);
  }
  const auto evaluate_child = [&](const Value& child) -> Rewritten { return evaluate(child, depth + 1); };
  if (expression.is(Kind::object))
    return without_hidden_members(rewrite_children(expression, evaluate_child).value_or(expression));
  const std::vector<Value> parts = expression.items();
  if (parts.size() == 1 && parts[0].is(Kind::array))
    return rewrite_children(parts[0], evaluate_child).value_or(parts[0]);
  return evaluate_tagged(parts, depth);
}

Operand Evaluator::evaluate_operand(const Value& expression) {
  const std::vector<Value> parts = expression.items();
  if (!parts.empty() && (parts[0].equals("pipeline") || parts[0].equals("import")))
    return evaluate_pipeline(parts, 0);
  return Operand(evaluate(expression));
}

Value Evaluator::evaluate_tagged(std::span<const Value> parts, std::size_t depth) {
  if (parts.empty()) refuse_malformed(parts);
  const std::string tag = parts[0].text();
  if (tag == "pipeline" || tag == "import") return evaluate_pipeline(parts, depth).value;
  if (std::optional<Value> scalar = evaluate_scalar(tag, parts)) return std::move(*scalar);
  if (tag == "remap" && parts.size() == 5) return evaluate_remap(parts);
  if (tag == "error" && parts.size() >= 3) return evaluate_error(parts, depth);
  if (parts.size() == 2) {
    if (tag == "export" || tag == "writable" || tag == "promise") return evaluate_import(parts);
    if (tag == "readable") return take_readable(parts[1]);
  } else if (parts.size() == 3) {
    if (tag == "blob") return evaluate_blob(parts, depth);
    if (tag == "request") return read_request(parts[1], parts[2], evaluate(parts[2]["body"], depth + 1));
    if (tag == "response") return read_response(evaluate(parts[1], depth + 1), parts[2]);
  }
  refuse_malformed(parts);
}

Value Evaluator::evaluate_error(std::span<const Value> parts, std::size_t depth) {
  if (!parts[1].is(Kind::string) || !parts[2].is(Kind::string)) refuse_malformed(parts);
  if (parts.size() < 5 || !parts[4].is(Kind::object)) return rich::error(parts[1], parts[2]);
  return rich::error(parts[1], parts[2],
                     without_members(evaluate(parts[4], depth + 1), [](const Member& member) {
                       return member.value.has(kLive) || member.name.equals("stack");
                     }));
}

Value Evaluator::evaluate_blob(std::span<const Value> parts, std::size_t depth) {
  const Value content = evaluate(parts[2], depth + 1);
  if (!parts[1].is(Kind::string) || !content.is(Kind::stream)) refuse_malformed(parts);
  if (const Exports::Entry* entry = peer_.exports().find(read_id(parts[2].at(1))); entry && entry->pipe)
    Rc(entry->pipe)->forbid_results();
  const Rc<Promise> data = make_promise(peer_.runtime());
  const Rc<Promise> blob = make_promise(peer_.runtime());
  const Duration patience = peer_.setup().timeout.value_or(peer_.runtime().limits.request_timeout);
  data->set_timeout(patience, [patience] {
    return FaultRef(
        make_fault(Code::upstream_timeout, "no more of a Blob arrived within ", format_duration(patience)));
  });
  data->then([blob, type = parts[1]](const Outcome& bytes) {
    if (bytes.fault) return blob->fail(bytes.fault);
    const auto size = static_cast<std::int64_t>(rich::raw_bytes(*bytes.value.rich()).size());
    blob->resolve(Value(Rich{Rich::Type::blob, Value::object({{"type"_json, type},
                                                              {"size"_json, Value::integer(size)},
                                                              {"data"_json, bytes.value}})}));
  });
  peer_.served().track(data);
  collect_bytes(content.stream(), data);
  return Value::pending(blob);
}

Value Evaluator::evaluate_import(std::span<const Value> parts) {
  const std::int64_t id = read_id(parts[1]);
  if (scope_) refuse(Code::invalid_request, "a mapper has no export table; capture the stub instead");
  if (id > 0) refuse(Code::invalid_request, "the id of an export must not be positive, as ", id, " is");
  if (parts[0].equals("promise")) return Value::pending(peer_.await_promise(id));
  if (peer_.setup().one_shot) return unreachable_reference(peer_.setup());
  return Value(Stub::introduce(
      peer_, id, parts[0].equals("writable") ? Target::Shape::writable : Target::Shape::object));
}

Value Evaluator::take_readable(const Value& id) {
  Exports::Entry* entry = scope_ ? nullptr : peer_.exports().find(read_id(id));
  if (!entry || !entry->pipe || !entry->operand.value.is(Kind::stream))
    refuse(Code::invalid_request, "the id ", excerpt(id.json()),
           " is not a pipe, or its readable end has been taken");
  return std::exchange(entry->operand.value, {});
}

Operand Evaluator::operand_at(const Value& id) {
  if (!scope_) return peer_.exports().operand(read_id(id));
  Operand& operand = scope_->at(read_id(id));
  operand.make_nameable(peer_.runtime());
  return operand;
}

Operand Evaluator::evaluate_pipeline(std::span<const Value> parts, std::size_t depth) {
  if (parts.size() < 2 || parts.size() > 4 || (parts.size() == 4 && !parts[3].is(Kind::array)))
    refuse_malformed(parts);
  if (Exports::Entry* entry = scope_ ? nullptr : peer_.exports().find(read_id(parts[1]));
      entry && entry->pipe && parts.size() == 4)
    return Operand(call_pipe(Rc(entry->pipe), parts, depth));

  Operand operand = operand_at(parts[1]);
  if (parts.size() < 4) {
    Path path = parts.size() > 2 ? read_property_path(parts[2]) : Path();
    if (path.empty()) return operand;
    const Rc<Target>& root = peer_.setup().root;
    if (operand.value.target() != root) return Operand(get(operand, std::move(path)));
    const Value value = get(operand, path);
    return Operand(value, make_rc<Namespace>(root, std::move(path), value.promise()));
  }
  std::vector<Value> arguments = parts[3].items();
  // The arguments of an outermost call start at depth 0, so that each is first tried as one plain slice.
  for (Value& argument : arguments) argument = evaluate(argument, depth == 0 ? 0 : depth + 1);
  // The arguments come first, so that the stubs among them are released if the path is refused.
  Call call{.path = read_property_path(parts[2]), .params = Value::array(std::move(arguments))};
  if (!scope_) peer_.count_call();
  require_room();
  return Operand(Value::pending(peer_.graph().call(operand, std::move(call), queues_)));
}

Value Evaluator::get(const Operand& operand, Path path) {
  require_room();
  return Value::pending(peer_.graph().call(operand, {.op = Op::get, .path = std::move(path)}, queues_));
}

Value Evaluator::call_pipe(const Rc<Pipe>& pipe, std::span<const Value> parts, std::size_t depth) {
  const Rc<Promise> result = make_promise(peer_.runtime());
  const Value expression = parts[3].at(0);
  try {
    const Value argument = evaluate(expression, depth);
    require_room();
    pipe->call(join_path(read_property_path(parts[2])), argument, expression, result);
  } catch (const Refusal& refusal) {
    // The stream must fail, or its reader would never learn that an item is missing.
    pipe->abort(refusal.fault);
    throw;
  }
  return Value::pending(result);
}

Value Evaluator::evaluate_remap(std::span<const Value> parts) {
  if (!parts[3].is(Kind::array) || !parts[4].at(0).defined()) refuse_malformed(parts);
  const Operand subject = operand_at(parts[1]);
  const auto mapper = make_rc<Mapper>();
  for (const Value& capture : parts[3].items()) {
    const std::vector<Value> reference = capture.items();
    if (reference.size() != 2 || !(reference[0].equals("import") || reference[0].equals("export")))
      refuse(Code::invalid_request, R"(a mapper's capture must be ["import", id] or ["export", id])");
    mapper->captures.push_back(evaluate_operand(capture));
  }
  Path path = read_property_path(parts[2]);
  mapper->instructions = parts[4].items();
  if (!map_budget_) map_budget_ = scope_ ? scope_->mapper->budget : peer_.map_budget();
  mapper->budget = map_budget_;
  if (scope_) mapper->outermost = scope_->outermost;
  require_room();
  if (const Rc<Promise> mapped = scope_ ? nullptr : map_in_batch(peer_, subject, parts[2], *mapper))
    return Value::pending(mapped);
  const Value input = path.empty() ? subject.value : get(subject, std::move(path));
  return Value::pending(start_map(peer_, input, mapper));
}

}  // namespace rpcgate::dialect::capnweb
