#include <unordered_set>
#include <utility>
#include <vector>

#include "codec/regexp.hpp"
#include "codec/superjson.hpp"
#include "codec/typed_array.hpp"
#include "core/limits.hpp"
#include "core/rewrite.hpp"
#include "core/rich.hpp"
#include "core/url_text.hpp"
#include "json/landmarks.hpp"
#include "json/string.hpp"

namespace rpcgate::codec {
namespace {

/// Each typed value is listed with its whole path, so a long name above many of them multiplies.
constexpr std::size_t kMostMetaBytes = 64 * kMiB;

bool is_reserved_in_superjson(std::string_view name) {
  return name == "__proto__" || name == "constructor" || name == "prototype";
}

void require_returnable_name(std::string_view quoted) {
  if (const std::string name = json::unquote(quoted); is_reserved_in_superjson(name)) {
    refuse(Code::untranslatable, "a member named '", name,
           "' cannot be sent to a SuperJSON upstream, which could never write it again; rename the member");
  }
}

class SuperjsonWriter {
 public:
  explicit SuperjsonWriter(std::string& out) : out_(out) {}

  void frame(const Value& message) {
    out_ += R"({"json":)";
    Notes notes;
    value(message, notes);
    if (!notes.text.empty()) {
      const bool typed_root = notes.text.starts_with('[');
      out_ += concat(R"(,"meta":{"values":)", typed_root ? notes.text : '{' + notes.text + '}', R"(,"v":1})");
    }
    out_ += '}';
  }

 private:
  /// The types found below the root or below a typed value, from which their paths count.
  struct Notes {
    std::string text;
    /// The path of the value being written, with a dot before each name.
    std::string path;
  };

  void value(const Value& value, Notes& notes) {
    if (value.is_slice()) {
      out_ += value.json();
    } else if (value.is(Kind::array)) {
      out_ += '[';
      std::size_t index = 0;
      for (const Value& item : value.tree_items()) {
        if (index != 0) out_ += ',';
        part(std::to_string(index++), item, notes);
      }
      out_ += ']';
    } else if (value.is(Kind::object)) {
      object(value.tree_members(), notes);
    } else if (const Rich* rich = value.rich()) {
      typed(*rich, notes);
    } else {
      out_ += "null";
      note(notes, R"(["undefined"])");
    }
  }

  void object(std::span<const Member> members, Notes& notes) {
    std::unordered_set<std::string> annotated;
    out_ += '{';
    for (const Member& member : members) {
      std::string name = member.name.text();
      // The reader would keep the later value, and apply the earlier one's type to it.
      if (annotated.contains(name)) {
        refuse(Code::untranslatable, "SuperJSON cannot hold a typed value in one of two members named '",
               excerpt(name), "'");
      }
      if (out_.back() != '{') out_ += ',';
      out_.append(member.name.json()).append(":");
      const std::size_t meta_bytes = meta_bytes_;
      part(name, member.value, notes);
      if (meta_bytes_ != meta_bytes) annotated.insert(std::move(name));
    }
    out_ += '}';
  }

  void part(std::string_view name, const Value& child, Notes& notes) {
    if (child.is_slice()) return value(child, notes);
    const std::size_t path_size = notes.path.size();
    const std::size_t meta_bytes = meta_bytes_;
    notes.path += '.';
    for (const char letter : name) {
      if (letter == '.' || letter == '\\') notes.path += '\\';
      notes.path += letter;
    }
    value(child, notes);
    notes.path.resize(path_size);
    // The reader would throw, and drop the whole frame without an answer.
    if (meta_bytes_ != meta_bytes && is_reserved_in_superjson(name)) {
      refuse(Code::untranslatable, "SuperJSON cannot hold a typed value in a member named '", name, "'");
    }
  }

  void note(Notes& notes, std::string_view tree) {
    meta_bytes_ += notes.path.size() + tree.size();
    if (meta_bytes_ > kMostMetaBytes) {
      refuse(Code::too_large, "listing the message's typed values takes SuperJSON more than ",
             format_size(kMostMetaBytes));
    }
    if (!notes.text.empty()) notes.text += ',';
    if (!notes.path.empty()) notes.text += json::quote(std::string_view(notes.path).substr(1)) + ':';
    notes.text += tree;
  }

  void tagged(std::string_view type, const Value& plain, Notes& notes) {
    Notes inner;
    value(plain, inner);
    note(notes, concat("[\"", type, inner.text.empty() ? "\"]" : "\",{" + inner.text + "}]"));
  }

  void bytes(const Rich& rich, Notes& notes) {
    const bool untyped =
        !rich.detail.defined() || rich.detail.equals("ArrayBuffer") || rich.detail.equals("DataView");
    const std::string type = untyped ? "Uint8Array" : rich.detail.text();
    if (!append_typed_array(out_, type, rich::raw_bytes(rich))) {
      refuse(Code::untranslatable, "SuperJSON has no ", type, "; send another typed array");
    }
    note(notes, concat(R"([["typed-array",")", type, R"("]])"));
  }

  static Value error_members(const Rich& error) {
    std::vector<Member> members = error.detail.members();
    std::erase_if(members, [&](const Member& own) { return error.plain[own.name.text()].defined(); });
    const std::vector<Member> standard = error.plain.members();
    members.insert(members.begin(), standard.begin(), standard.end());
    return Value::object(std::move(members));
  }

  void typed(const Rich& rich, Notes& notes) {
    switch (rich.type) {
      case Rich::Type::date:
        return tagged("Date", rich.plain.nullish() ? "Invalid Date"_json : rich.plain, notes);
      case Rich::Type::bigint: return tagged("bigint", rich.plain, notes);
      case Rich::Type::non_finite: return tagged("number", rich.plain, notes);
      case Rich::Type::url: require_readable_url(rich.plain.text()); return tagged("URL", rich.plain, notes);
      case Rich::Type::regexp:
        require_readable_regexp(rich.plain.text());
        return tagged("regexp", rich.plain, notes);
      case Rich::Type::set: return tagged("set", rich.plain, notes);
      case Rich::Type::map: return tagged("map", rich.plain, notes);
      case Rich::Type::error: return tagged("Error", error_members(rich), notes);
      case Rich::Type::bytes: return bytes(rich, notes);
      default: return value(rich.plain, notes);
    }
  }

  std::string& out_;
  std::size_t meta_bytes_ = 0;
};

}  // namespace

void require_returnable_in_superjson(const Value& message) {
  if (const Rich* rich = message.rich()) {
    require_returnable_in_superjson(rich->plain);
    require_returnable_in_superjson(rich->detail);
  } else if (message.is_slice() && (may_mention(message, "proto") || may_mention(message, "constructor"))) {
    json::Landmarks landmarks(message.json());
    for (std::string_view next = landmarks.next(); !next.empty(); next = landmarks.next()) {
      if (next.starts_with('"')) require_returnable_name(next);
    }
  }
  for (const Value& item : message.tree_items()) require_returnable_in_superjson(item);
  for (const Member& member : message.tree_members()) {
    require_returnable_name(member.name.json());
    require_returnable_in_superjson(member.value);
  }
}

void encode_superjson(const Value& message, std::string& out) {
  append_whole(out, [&] { SuperjsonWriter(out).frame(message); });
}

}  // namespace rpcgate::codec
