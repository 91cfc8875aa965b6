#include "gateway/routing/routed_reference.hpp"

#include <algorithm>

#include "core/path_limit.hpp"
#include "core/refusals.hpp"
#include "core/rewrite.hpp"
#include "gateway/routing/router.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway {
namespace {

/// Names stand in for routes here, because a reference outlives a reload and then follows the new rules.
struct Provenance {
  Router& router;
  Rc<Caller> caller;
  std::string fetched_as;
  std::string upstream;
  /// Where it stands in the upstream's API.
  Path path;
};

bool restricts_calls(const Route& route, const Principal& principal) {
  const api::Method& method = route.method;
  if (route.asks() || route.config.cookie_from || !meets(principal, method.access)) return true;
  return steps::gives_context(route) || method.schema || method.rate_limit || !method.allows(Op::call);
}

class RoutedReference final : public Target {
 public:
  RoutedReference(Rc<Target> inner, Provenance provenance)
      : provenance_(std::move(provenance)),
        shape_(inner->shape()),
        inner_(std::in_place, std::move(inner), [this] { end(inner_->target()->broken()); }),
        caller_(provenance_.caller, [this] { on_caller_left(); }) {}

  Shape shape() const override { return shape_; }

  /// Given its own function back, a worker might call it with arguments that the caller chose, as `forEach`
  /// does.
  const Target* import_of(const RefCounted& peer) const override {
    return broken() || has_rules() ? nullptr : inner_->target()->import_of(peer);
  }

 private:
  const RouteTable& table() const { return provenance_.router.table(); }

  bool has_rules() const {
    const std::string inside = join_path(provenance_.path) + '.';
    return std::ranges::any_of(table().routes(), [&](const Route& route) {
      if (route.upstream.name != provenance_.upstream ||
          !restricts_calls(route, provenance_.caller->principal()))
        return false;
      const api::Pattern reached = route.config.upstream_pattern();
      return reached.is_prefix ? inside.starts_with(reached.text) || reached.text.starts_with(inside)
                               : (reached.text + '.').starts_with(inside);
    });
  }

  /// The rules are applied in the caller's name, which must not outlast the caller. This also frees a
  /// reference that its own worker holds, and would never release.
  void on_caller_left() {
    if (!broken() && has_rules()) end(provenance_.caller->broken());
  }

  void end(const FaultRef& cause) {
    const Rc<Target> alive(this);
    break_with(cause);
    inner_.reset();
  }

  void start(Call call, const Rc<Promise>& result) override {
    if (call.op == Op::get && call.path.empty()) return result->resolve(Value(Rc<Target>(this)));
    try {
      refuse_blocked_segment(call.path);
      if (!prepend_path(provenance_.path, call.path)) throw Refusal(path_too_long());
      Request request{provenance_.router, *provenance_.caller, join_path(call.path), std::move(call), result};
      const Rc<Promise> answer = admit(request);
      Gate& gate = provenance_.router.gate();
      if (!answer && !gate.holds_up(request, provenance_.upstream)) return forward(request);
      gate.hold(std::move(request), provenance_.upstream, answer,
                [self = Rc(this)](Request& admitted) { self->forward(admitted); });
    } catch (const Refusal& refusal) {
      result->fail(refusal.fault);
    }
  }

  void forward(Request& request) const {
    if (broken()) return request.result->fail(broken());
    Path& path = request.call.path;
    path.erase(path.begin(), path.begin() + static_cast<std::ptrdiff_t>(provenance_.path.size()));
    Rc(inner_->target())->invoke(std::move(request.call), request.result);
  }

  /// Gives the answer that the request has to wait for, if there is one.
  Rc<Promise> admit(Request& request) const {
    const Route* origin = table().find(provenance_.fetched_as);
    if (!origin || origin->upstream.name != provenance_.upstream) {
      refuse(Code::method_not_found, "no route for '", excerpt(provenance_.fetched_as),
             "' leads to this reference any more: a reload has changed the config");
    }
    std::optional<RouteTable::Way> way = table().way_to(request.name, *origin);
    if (!way) {
      admit_unrouted(request, *origin);
      return nullptr;
    }
    request.name = std::move(way->name);
    request.call.path = split_path(request.name);
    request.router.observe(request, &way->route);
    Rc<Promise> answer = request.router.apply_rules(way->route, request);
    request.call.routed = true;
    return answer;
  }

  void admit_unrouted(Request& request, const Route& origin) const {
    const Path& path = request.call.path;
    if (origin.upstream.wire.dialect->follows_paths) {
      const auto inherited = std::find_if(path.begin() + static_cast<std::ptrdiff_t>(provenance_.path.size()),
                                          path.end(), is_inherited_by_functions);
      if (inherited != path.end()) throw Refusal(inherited_member(request.name, *inherited));
    }
    if (request.call.op == Op::set && (!origin.method.allows(Op::set) || origin.method.schema)) {
      refuse(Code::forbidden, "the route for '", excerpt(provenance_.fetched_as),
             "' does not allow its members to be set; give them a route with `set` in its `ops`");
    }
    if (request.call.op == Op::get) route_references(request, origin, provenance_.fetched_as);
  }

  Provenance provenance_;
  Shape shape_;
  std::optional<Hold> inner_;  ///< Empty once this is broken.
  Hold caller_;
};

Value with_routed_references(const Value& value, Provenance& provenance) {
  if (!value.has(kTargets)) return value;
  if (Rc<Target> target = value.target())
    return target->broken() ? value : Value(make_rc<RoutedReference>(std::move(target), provenance));
  const auto descend = [&](std::string name, Value& child) {
    provenance.path.push_back(std::move(name));
    child = with_routed_references(child, provenance);
    provenance.path.pop_back();
  };
  if (value.is(Kind::array)) {
    std::vector<Value> items = value.items();
    for (std::size_t i = 0; i < items.size(); ++i) descend(std::to_string(i), items[i]);
    return Value::array(std::move(items));
  }
  // What a Map, a Set or an error holds has no name, so no route leads to it.
  if (!value.is(Kind::object)) return value;
  std::vector<Member> members = value.members();
  for (Member& member : members) descend(member.name.text(), member.value);
  return Value::object(std::move(members));
}

}  // namespace

void route_references(Request& get, const Route& origin, const std::string& fetched_as) {
  Provenance provenance{get.router, Rc(&get.caller), fetched_as, origin.upstream.name, get.call.path};
  const Rc<Promise> filtered = get.filter_result(
      [provenance](const Value& value) mutable { return with_routed_references(value, provenance); });
  filtered->pipeline_to(make_rc<RoutedReference>(get.result, std::move(provenance)));
}

}  // namespace rpcgate::gateway
