#include "config/yaml.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <array>
#include <map>
#include <sstream>

#include "core/limits.hpp"
#include "json/string.hpp"

namespace rpcgate::config {
namespace {

constexpr std::size_t kMaxNesting = 64;
/// What aliases may add to a file, counting each node as kNodeWeight bytes besides its text.
constexpr std::size_t kMaxAliasWeight = 32 * kMiB;
constexpr std::size_t kNodeWeight = 32;
constexpr std::string_view kTabIndent = "this line is indented with a tab; YAML needs spaces";

bool is_indented_with_tab(std::string_view line) {
  return line.substr(0, line.find_first_not_of(" \t")).find('\t') != std::string_view::npos;
}

std::size_t offset_of(const YAML::Mark& mark) { return static_cast<std::size_t>(std::max(mark.pos, 0)); }

/// Builds the tree from parser events. yaml-cpp's own tree drops duplicate keys and knows no merge keys.
class TreeBuilder final : public YAML::EventHandler {
 public:
  explicit TreeBuilder(const SourceFile& source) : source_(source) {}

  const Yaml::Ptr& root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (root_) fail(mark, "more follows the end of the first YAML document; a config is a single one");
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    // yaml-cpp gives a missing value the position of whatever follows it.
    const bool has_key = !open_.empty() && open_.back().key;
    Yaml node{.offset = has_key ? open_.back().key->offset : offset_of(mark)};
    finish({std::make_shared<Yaml>(std::move(node)), kNodeWeight}, anchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    Yaml node = start(Yaml::Kind::scalar, mark, tag);
    node.text = value;
    node.is_plain = tag == "?";
    finish({std::make_shared<Yaml>(std::move(node)), kNodeWeight + value.size()}, anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) fail(mark, "this alias stands inside the value that it names");
    alias_weight_ += found->second.weight;
    if (alias_weight_ > kMaxAliasWeight) {
      fail(mark, concat("aliases expand to more than ", format_size(kMaxAliasWeight)));
    }
    finish(found->second, YAML::NullAnchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value style) override {
    open(start(Yaml::Kind::list, mark, tag), anchor, style);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value style) override {
    open(start(Yaml::Kind::map, mark, tag), anchor, style);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  struct Weighed {
    Yaml::Ptr node;
    std::size_t weight;
  };
  struct Collection {
    Yaml node;
    YAML::anchor_t anchor;
    bool is_flow;
    std::size_t weight = kNodeWeight;
    Yaml::Ptr key;  ///< Waits for its value.
    std::map<std::string, std::size_t> key_offsets;
    std::vector<Yaml::Ptr> merged;
  };

  [[noreturn]] void fail(const YAML::Mark& mark, std::string_view cause) const {
    source_.fail(offset_of(mark), cause);
  }

  Yaml start(Yaml::Kind kind, const YAML::Mark& mark, const std::string& tag) const {
    if (tag.size() > 1 && !tag.starts_with("tag:yaml.org,2002:")) {
      fail(mark, "a tag means nothing here; quote a value that starts with !");
    }
    // Tabs are refused here, because yaml-cpp lets some pass and then nests the line wrongly.
    if (!open_.empty() && !open_.back().is_flow && is_indented_with_tab(source_.line_at(offset_of(mark)))) {
      fail(mark, kTabIndent);
    }
    return {.kind = kind, .offset = offset_of(mark)};
  }

  void open(Yaml node, YAML::anchor_t anchor, YAML::EmitterStyle::value style) {
    if (open_.size() == kMaxNesting) source_.fail(node.offset, concat("nested deeper than ", kMaxNesting));
    open_.push_back(
        {.node = std::move(node), .anchor = anchor, .is_flow = style == YAML::EmitterStyle::Flow});
  }

  void close() {
    Collection done = std::move(open_.back());
    open_.pop_back();
    // A map's own keys win over merged ones, and earlier merges over later ones.
    for (const Yaml::Ptr& map : done.merged) {
      if (map->kind != Yaml::Kind::map) {
        source_.fail(done.key_offsets["<<"], "<< merges a map or a list of maps, as in <<: *defaults");
      }
      for (const Yaml::Member& member : map->members) {
        if (done.key_offsets.emplace(member.key->text, 0).second) done.node.members.push_back(member);
      }
    }
    finish({std::make_shared<Yaml>(std::move(done.node)), done.weight}, done.anchor);
  }

  void finish(const Weighed& child, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = child;
    if (open_.empty()) {
      root_ = child.node;
      return;
    }
    Collection& parent = open_.back();
    parent.weight += child.weight;
    if (parent.node.kind == Yaml::Kind::list) {
      parent.node.items.push_back(child.node);
    } else if (parent.key) {
      add_value(parent, child.node);
    } else {
      add_key(parent, child.node);
    }
  }

  void add_key(Collection& map, const Yaml::Ptr& key) const {
    if (key->kind != Yaml::Kind::scalar) source_.fail(key->offset, "a key must be a name");
    const auto [first, is_new] = map.key_offsets.emplace(key->text, key->offset);
    if (!is_new) {
      source_.fail(key->offset, concat("duplicate key ", json::quote(excerpt(key->text)),
                                       "; the first is on line ", source_.position_of(first->second).line));
    }
    map.key = key;
  }

  static void add_value(Collection& map, const Yaml::Ptr& value) {
    Yaml::Ptr key = std::move(map.key);
    if (key->text != "<<") {
      map.node.members.push_back({std::move(key), value});
    } else {
      map.merged = value->kind == Yaml::Kind::list ? value->items : std::vector{value};
    }
  }

  const SourceFile& source_;
  std::vector<Collection> open_;
  std::map<YAML::anchor_t, Weighed> anchors_;
  std::size_t alias_weight_ = 0;
  Yaml::Ptr root_;
};

bool starts_with_surrogate_pair(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdefABCDEF";
  constexpr std::array<std::string_view, 12> kAllowed{"\\", "u", "dD", "89abAB",   kHex, kHex,
                                                      "\\", "u", "dD", "cdefCDEF", kHex, kHex};
  return std::ranges::equal(
      text.substr(0, kAllowed.size()), kAllowed,
      [](char each, std::string_view allowed) { return allowed.find(each) != std::string_view::npos; });
}

/// JSON writers may escape a character as a surrogate pair, which yaml-cpp refuses. This puts the character
/// in its place, and pads after the string so that offsets stay. Text that is not JSON is left alone.
std::string without_surrogate_escapes(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string::npos || text[first] != '{') return text;
  std::string out;
  bool in_string = false;
  for (std::string_view rest = text; !rest.empty();) {
    if (!in_string && (rest[0] == '\'' || rest[0] == '#')) return text;
    if (in_string && starts_with_surrogate_pair(rest)) {
      out += json::unquote(concat('"', rest.substr(0, 12), '"'));
      rest.remove_prefix(12);
      continue;
    }
    const std::string_view piece = rest.substr(0, rest[0] == '\\' ? 2 : 1);
    out += piece;
    rest.remove_prefix(piece.size());
    if (piece == "\"") in_string = !in_string;
    if (!in_string) out.resize(text.size() - rest.size(), ' ');
  }
  return out;
}

/// YAML would take a comment in a JSON file for part of the next key.
void refuse_slash_comments(const SourceFile& source) {
  const std::string& text = source.text();
  if (!text.starts_with('{') && !text.starts_with("//")) return;
  for (std::size_t at = 0; at != std::string::npos;
       at = text.find_first_not_of(" \t\n", text.find('\n', at))) {
    if (text.compare(at, 2, "//") == 0) source.fail(at, "a comment starts with #, not //");
  }
}

[[noreturn]] void explain(const YAML::Exception& error, const SourceFile& source) {
  if (error.msg == YAML::ErrorMsg::EOF_IN_SCALAR) {
    source.fail(source.text().find_last_of("\"'"), "a quote is never closed");
  }
  // An error at the end of the input belongs to the last line that holds something.
  const std::size_t offset = std::min(offset_of(error.mark), source.text().find_last_not_of(" \t\n") + 1);
  const std::string_view line = source.line_at(offset);
  const bool in_flow =
      error.msg == YAML::ErrorMsg::END_OF_SEQ_FLOW || error.msg == YAML::ErrorMsg::END_OF_MAP_FLOW;
  if (!in_flow && is_indented_with_tab(line)) source.fail(offset, kTabIndent);
  // Text pasted from a web page often has these characters, and the parser fails only some lines later.
  for (const char* const pasted : {":\u00A0", "-\u00A0", "\n\u00A0"}) {
    const std::size_t at = source.text().rfind(pasted, offset);
    if (at != std::string::npos) source.fail(at + 1, "this is a no-break space; type a plain one");
  }

  std::string_view hint = "check the indentation, and quote values that hold \": \"";
  if (line.starts_with("```")) {
    hint = "remove the Markdown fence";
  } else if (error.msg.find("alias") != std::string::npos || error.msg.find("anchor") != std::string::npos) {
    hint = "quote a value that starts with * or &, as in \"*\"";
  } else if (error.msg.find("escape") != std::string::npos || error.msg.find("hex") != std::string::npos) {
    hint = "within single quotes a backslash is plain text";
  } else if (in_flow) {
    hint = line.find("${") == std::string_view::npos ? "a comma or a closing bracket is missing"
                                                     : "inside [] or {}, quote a value that holds ${NAME}";
  }
  source.fail(offset, concat("invalid YAML (", error.msg, "); ", hint));
}

}  // namespace

Yaml::Ptr parse_yaml(const SourceFile& source) {
  refuse_slash_comments(source);
  // yaml-cpp overlooks an open quote in a file that ends with a line break, so end with a comment.
  const char* const ending = source.text().ends_with('\n') ? "#" : "\n#";
  std::istringstream input(without_surrogate_escapes(source.text()) + ending);
  TreeBuilder builder(source);
  try {
    YAML::Parser parser(input);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    explain(error, source);
  }
  if (!builder.root() || builder.root()->kind == Yaml::Kind::null) {
    source.fail(0, "the config is empty; it needs upstreams and routes");
  }
  return builder.root();
}

}  // namespace rpcgate::config
