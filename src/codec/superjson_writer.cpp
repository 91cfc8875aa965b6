#include <utility>
#include <vector>

#include "codec/superjson.hpp"
#include "codec/typed_array.hpp"
#include "core/limits.hpp"
#include "core/rich.hpp"
#include "json/string.hpp"

namespace rpcgate::codec {
namespace {

/// Each typed value is listed with its whole path, so a long name above many of them multiplies.
constexpr std::size_t kMostMetaBytes = 64 * kMiB;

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
    /// Of the value being written, with a dot before each name.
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
      out_ += '{';
      for (const Member& member : value.tree_members()) {
        if (out_.back() != '{') out_ += ',';
        out_.append(member.name.json()).append(":");
        part(member.name.text(), member.value, notes);
      }
      out_ += '}';
    } else if (const Rich* rich = value.rich()) {
      typed(*rich, notes);
    } else {
      out_ += "null";
      note(notes, R"(["undefined"])");
    }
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
    if (meta_bytes_ != meta_bytes && (name == "__proto__" || name == "constructor" || name == "prototype")) {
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
      case Rich::Type::url: return tagged("URL", rich.plain, notes);
      case Rich::Type::regexp: return tagged("regexp", rich.plain, notes);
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

void encode_superjson(const Value& message, std::string& out) {
  append_whole(out, [&] { SuperjsonWriter(out).frame(message); });
}

}  // namespace rpcgate::codec
