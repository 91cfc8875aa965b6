#include <algorithm>

#include "core/refusals.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

class InheritedNames {
 public:
  explicit InheritedNames(const Setup& setup)
      : table_(setup.table), route_(setup.route), star_at_(route_.config.upstream_pattern().text.size()) {}

  void operator()(Request& request) const {
    // The operator wrote what stands before and after the star, and so has chosen to serve it.
    const std::size_t star_end = star_at_ + request.name.size() - route_.method.match.text.size();
    std::size_t start = 0;
    const Path& path = request.call.path;
    for (std::size_t i = 0; i < path.size(); ++i) {
      const std::string& segment = path[i];
      const bool chosen_by_caller = start + segment.size() > star_at_ && start < star_end;
      if (chosen_by_caller &&
          (is_costly_string_method(path, i) ||
           (is_inherited_by_functions(segment) && gets_round_a_rule(request, segment, start)))) {
        throw Refusal(inherited_member(request.name, segment));
      }
      start += segment.size() + 1;
    }
  }

 private:
  /// `start` is where the inherited member stands in the upstream's name.
  bool gets_round_a_rule(const Request& request, std::string_view member, std::size_t start) const {
    const std::string through_owner = route_.config.upstream_name(request.name).substr(0, start);
    if (member == "valueOf" && get_is_restricted(through_owner)) return true;
    if (start == 0) return false;
    if (reveals_source(member) || gives_context(route_)) return true;

    const std::size_t called_at = route_.method.match.text.size() + std::max(start, star_at_) - star_at_;
    if (const std::size_t dot = request.name.rfind('.', called_at); dot != std::string::npos) {
      const Route* owner = table_.find(std::string_view(request.name).substr(0, dot));
      if (owner && owner != &route_) return true;
    }
    const auto way = table_.way_to(std::string_view(through_owner).substr(0, start - 1), route_);
    return way && (&way->route != &route_ || route_.method.schema);
  }

  /// `valueOf` returns its owner, as a get would, but none of the rules for a get see it.
  bool get_is_restricted(std::string_view through_owner) const {
    if (route_.method.rate_limit || route_.method.schema || !route_.method.allows(Op::get)) return true;
    return std::ranges::any_of(table_.routes(), [&](const Route& other) {
      return &other != &route_ && &other.upstream == &route_.upstream &&
             other.config.upstream_pattern().text.starts_with(through_owner);
    });
  }

  const RouteTable& table_;
  const Route& route_;
  /// Where the caller's part of the upstream's name begins.
  std::size_t star_at_;
};

}  // namespace

Step inherited_names(const Setup& setup) {
  const Route& route = setup.route;
  if (!route.upstream.wire.dialect->follows_paths || !route.config.upstream_pattern().is_prefix) return {};
  return InheritedNames(setup);
}

}  // namespace rpcgate::gateway::steps
