#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "codec/json.hpp"
#include "codec/numbers.hpp"
#include "codec/superjson.hpp"
#include "codec/superjson_meta.hpp"
#include "codec/typed_array.hpp"
#include "core/limits.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/url_text.hpp"
#include "json/walk.hpp"

namespace rpcgate::codec {
namespace {

/// What the repeats in a deduplicated frame may add up to. Each level of them can double its size.
constexpr std::size_t kMostRepeatedBytes = 16 * kMiB;

/// What follows `{"json":`, if the frame starts so.
std::optional<std::string_view> after_wrapper(std::string_view frame) {
  for (const std::string_view token : {"{", "\"json\"", ":"}) {
    frame = json::trim(frame);
    if (!frame.starts_with(token)) return std::nullopt;
    frame.remove_prefix(token.size());
  }
  return frame;
}

std::optional<Value> restore_error(const Value& plain) {
  const auto [name, message] = plain.pick("name", "message");
  if (!name.is(Kind::string) || !message.is(Kind::string)) return std::nullopt;
  std::vector<Member> own = plain.members();
  std::erase_if(own, [](const Member& member) {
    return member.name.equals("name") || member.name.equals("message") || member.name.equals("stack") ||
           !member.value.defined();
  });
  return rich::error(name, message, own.empty() ? Value() : Value::object(std::move(own)));
}

std::optional<Value> restore_from_string(const Value& type, const Value& plain) {
  const std::string text = plain.text();
  if (type.equals("Date"))
    return text == "Invalid Date" ? rich::date(Value::null()) : rich::date_from_iso(text);
  if (type.equals("bigint")) return rich::bigint(text);
  if (type.equals("URL") && inspect_url(text)) return Value(Rich{Rich::Type::url, plain, {}});
  if (type.equals("regexp") && text.starts_with('/')) return Value(Rich{Rich::Type::regexp, plain, {}});
  if (!type.equals("number")) return std::nullopt;
  if (text == "-0") return Value::literal("-0");
  const double number = parse_number<double>(text).value_or(0);
  return std::isfinite(number) ? std::nullopt : std::optional(non_finite(number));
}

bool is_list_of_pairs(const Value& list) {
  const auto is_pair = [](const Value& entry) { return entry.items().size() == 2; };
  return list.is(Kind::array) && std::ranges::all_of(list.items(), is_pair);
}

/// Nothing if `plain` is not how that type is written.
std::optional<Value> restore_type(const Value& type, const Value& plain) {
  if (type.is(Kind::array)) {
    const Value kind = type.at(0);
    if (kind.equals("typed-array")) return typed_array_from_json(type.at(1).text(), plain);
    if (kind.equals("symbol"))
      refuse(Code::untranslatable, "a symbol cannot leave its process; send a string");
    // Only its own process knows a registered class, but its data is of use to anyone.
    return kind.equals("class") || kind.equals("custom") ? std::optional(plain) : std::nullopt;
  }
  if (type.equals("undefined")) return Value();
  if (type.equals("Error")) return restore_error(plain);
  if (type.equals("set") && plain.is(Kind::array)) return Value(Rich{Rich::Type::set, plain, {}});
  if (type.equals("map") && is_list_of_pairs(plain)) return Value(Rich{Rich::Type::map, plain, {}});
  return plain.is(Kind::string) ? restore_from_string(type, plain) : std::nullopt;
}

class Restorer {
 public:
  explicit Restorer(DepthLimit limit) : limit_(limit) {}

  Rewritten restore(const Value& plain, const Annotation& annotation, std::size_t depth) {
    if (!annotation.identity) return restore_own(plain, annotation, depth);
    const auto [shared, is_first] = shared_.try_emplace(*annotation.identity);
    if (!is_first && !shared->second) refuse_circular();
    // A repeat is written out again, unless the sender deduplicates: then it is null.
    if (!is_first && plain.is(Kind::null)) return repeat(shared->second.value_or(plain), depth);
    shared->second.reset();
    Rewritten restored = restore_own(plain, annotation, depth);
    shared->second = restored.value_or(plain);
    return restored;
  }

 private:
  Value repeat(const Value& value, std::size_t depth) {
    if (depth + value.height() > limit_.levels) throw Refusal(too_deep(limit_));
    repeated_bytes_ += value.weight();
    if (repeated_bytes_ > kMostRepeatedBytes) {
      refuse(Code::too_large, "the message repeats its parts to more than ", format_size(kMostRepeatedBytes));
    }
    return value;
  }

  Rewritten restore_own(const Value& plain, const Annotation& annotation, std::size_t depth) {
    Rewritten restored = annotation.parts.empty() ? std::nullopt : restore_parts(plain, annotation, depth);
    if (!annotation.type.defined()) return restored;
    restored = restore_type(annotation.type, restored.value_or(plain));
    if (!restored)
      refuse_superjson(excerpt(plain.json()), " cannot be read as ", excerpt(annotation.type.json()));
    return restored;
  }

  Rewritten restore_parts(const Value& plain, const Annotation& annotation, std::size_t depth) {
    std::vector<Member> members = plain.members();
    std::vector<Value> items = plain.items();
    // Of members with one name only the last counts, and so one note in `meta` types one value.
    std::map<const Annotation*, Value*> last;
    std::vector<std::pair<const Annotation*, Value*>> noted;
    const auto look_up = [&](const std::string& name, Value& child) {
      const auto part = annotation.parts.find(name);
      if (part != annotation.parts.end())
        noted.emplace_back(part->second.get(), last[part->second.get()] = &child);
    };
    for (Member& member : members) look_up(member.name.text(), member.value);
    for (std::size_t index = 0; index < items.size(); ++index) look_up(std::to_string(index), items[index]);
    if (last.size() < annotation.parts.size())
      refuse_superjson("meta has a path that is not in ", excerpt(plain.json()));
    bool changed = false;
    for (const auto& [part, child] : noted) {
      Rewritten restored = last[part] == child ? restore(*child, *part, depth + 1) : std::nullopt;
      if (restored) *child = std::move(*restored);
      changed |= restored.has_value();
    }
    if (!changed) return std::nullopt;
    return plain.is(Kind::array) ? Value::array(std::move(items)) : Value::object(std::move(members));
  }

  DepthLimit limit_;
  /// The restored values by their identity. An entry is empty while its value is being restored.
  std::map<std::size_t, std::optional<Value>> shared_;
  std::size_t repeated_bytes_ = 0;
};

}  // namespace

Decoded decode_superjson(std::string frame, DepthLimit depth) {
  // The wrapper is a level of its own, and `meta` takes five to name a typed array.
  const std::size_t levels = after_wrapper(frame) ? std::max<std::size_t>(depth.levels + 1, 5) : depth.levels;
  Decoded decoded = decode_json_with(outline_superjson, std::move(frame), {levels, depth.configured});
  if (decoded.fault) return decoded;
  const auto [plain, meta] = decoded.message.pick("json", "meta");
  if (!plain.defined()) return decoded;
  if (meta.nullish()) return {plain};
  try {
    const Annotation root = read_superjson_meta(meta, depth, decoded.message.weight());
    return {Restorer(depth).restore(plain, root, 0).value_or(plain)};
  } catch (const Refusal& refusal) {
    return {outline_json(plain.json(), {}), refusal.fault, excerpt(decoded.message.json(), kLoggedBytes)};
  }
}

Value outline_superjson(std::string_view head, std::string_view tail) {
  const std::optional<std::string_view> inner = after_wrapper(head);
  if (!inner) return outline_json(head, tail);
  const std::size_t meta = tail.rfind(",\"meta\":{\"");
  return outline_json(*inner, tail.substr(0, meta != std::string_view::npos ? meta : tail.rfind('}')));
}

}  // namespace rpcgate::codec
