#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "schema/check.hpp"

namespace rpcgate::schema {

/// What a schema's keywords demand of a value, as far as that tells the branches of a union apart.
struct Outline {
  /// The JSON text of each allowed value by its canonical form. Empty unless it allows only a few scalars.
  using Constants = std::map<std::string, std::string>;
  static constexpr std::size_t kMostConstants = 64;

  Constants constants;
  std::map<std::string, const Schema*, std::less<>> members;
  std::set<std::string> required;
  std::vector<const Schema*> all_of;
  std::vector<const Schema*> any_of;
};

using Outlines = std::map<const Schema*, Outline>;

/// An `anyOf` or a `oneOf`. It looks up the branches that a constant or an object's tag leaves possible, so
/// a check costs about the same however many there are.
class Choice {
 public:
  using Branches = std::vector<const Schema*>;

  Choice(Branches branches, bool exclusive) : branches_(std::move(branches)), exclusive_(exclusive) {}

  /// Call it once, when all references are linked and known to form no loop.
  void index(const Outlines& outlines);
  bool apply(Check& check, Instance& instance) const;

 private:
  using Index = std::map<std::string, Branches>;

  void index_tagged(const Outlines& outlines, const Schema* branch, const Outline::Constants& tags);
  Branches candidates(Check& check, Instance& instance) const;
  bool explain_no_candidate(Check& check, Instance& instance) const;
  bool fail_all(Check& check) const;

  Branches branches_;
  bool exclusive_;
  Index by_constant_;
  /// The member whose value tells objects apart, if `by_tag_` is not empty.
  std::string tag_;
  Index by_tag_;
  std::string tag_list_;
  /// The branches in `by_tag_` that an object without the tag may match, and those that another kind may.
  Branches tag_optional_;
  Branches not_only_objects_;
  Branches unindexed_;
};

}  // namespace rpcgate::schema
