#include "codec/superjson_meta.hpp"

#include <utility>

namespace rpcgate::codec {
namespace {

class MetaReader {
 public:
  /// Before version 1, a backslash in a name was written as itself.
  MetaReader(DepthLimit limit, bool escapes_backslash, std::size_t most_places)
      : limit_(limit), escapes_backslash_(escapes_backslash), most_places_(most_places) {}

  struct Place {
    Annotation* annotation;
    std::size_t depth;
  };

  /// `tree` is [type], [type, parts] or parts, where parts is {path: tree}.
  void read_types(Place place, const Value& tree) {
    const bool typed = tree.is(Kind::array);
    if (typed) place.annotation->type = tree.at(0);
    const Value parts = typed ? tree.at(1) : tree;
    if (!parts.nullish() && !parts.is(Kind::object)) refuse_superjson("meta.values must map paths to [type]");
    for (const Member& part : parts.members()) read_types(find(place, part.name), part.value);
  }

  /// `equalities` is {path: [path, ...]}, or an array if the root holds itself.
  void read_identities(Place root, const Value& equalities) {
    if (equalities.is(Kind::array)) refuse_circular();
    std::size_t identity = 0;
    for (const Member& group : equalities.members()) {
      find(root, group.name).annotation->identity = ++identity;
      for (const Value& path : group.value.items()) find(root, path).annotation->identity = identity;
    }
  }

 private:
  Place find(Place place, const Value& dotted) {
    if (!dotted.is(Kind::string)) refuse_superjson("a path in meta must be a string");
    const std::string path = dotted.text();
    std::string name;
    for (std::size_t at = 0; at < path.size(); ++at) {
      const bool escape =
          path[at] == '\\' && (path[at + 1] == '.' || (path[at + 1] == '\\' && escapes_backslash_));
      if (path[at] == '.') {
        place = enter(place, std::exchange(name, {}));
      } else {
        name += path[escape ? ++at : at];
      }
    }
    return enter(place, std::move(name));
  }

  Place enter(Place place, std::string name) {
    if (place.depth >= limit_.levels) throw Refusal(too_deep(limit_));
    std::unique_ptr<Annotation>& part = place.annotation->parts[std::move(name)];
    if (!part) {
      if (++count_ > kMostTypedValues) throw Refusal(too_many_typed_values());
      if (count_ > most_places_) throw Refusal(typed_values_too_nested());
      part = std::make_unique<Annotation>();
    }
    return {part.get(), place.depth + 1};
  }

  DepthLimit limit_;
  bool escapes_backslash_;
  std::size_t most_places_;
  std::size_t count_ = 0;
};

}  // namespace

Annotation read_superjson_meta(const Value& meta, DepthLimit depth, std::size_t frame_size) {
  if (!meta.is(Kind::object)) refuse_superjson("meta must be an object");
  const auto [values, equalities, version] = meta.pick("values", "referentialEqualities", "v");
  Annotation root;
  MetaReader reader(depth, version.as_integer().value_or(0) >= 1, most_typed_containers(frame_size));
  reader.read_types({&root, 0}, values);
  reader.read_identities({&root, 0}, equalities);
  return root;
}

void refuse_circular() {
  refuse(Code::untranslatable, "the value holds itself (a circular reference), which cannot be passed on");
}

}  // namespace rpcgate::codec
