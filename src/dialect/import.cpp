#include "dialect/import.hpp"

#include "core/refusals.hpp"
#include "core/reserved_params.hpp"
#include "dialect/registry.hpp"

namespace rpcgate::dialect {

Import::Import(PeerCore& peer, Shape shape)
    : peer_(&peer),
      shape_(shape),
      writes_(shape == Shape::writable ? make_rc<WriteQueue>() : nullptr),
      permit_(std::in_place, peer.budget()),
      position_(peer.registry().imports_.insert(peer.registry().imports_.end(), this)) {}

Import::~Import() {
  if (permit_) peer_->registry().imports_.erase(position_);
}

void Import::screen(Call& call) const {
  refuse_blocked_segment(call.path);
  if (call.routed) return;
  const PeerSetup& setup = peer_->setup();
  if (setup.role == Role::upstream && setup.dialect.follows_paths) {
    for (std::size_t i = 1; i < call.path.size(); ++i) {
      const std::string& segment = call.path[i];
      if (reveals_source(segment) || is_costly_string_method(call.path, i) ||
          (setup.trusts_context && is_inherited_by_functions(segment)))
        throw Refusal(inherited_member(join_path(call.path), segment));
    }
  }
  if (setup.trusts_context && call.op != Op::set)
    call.params = without_reserved_params(call.params, {}, Reserved::context);
}

void Import::start(Call call, const Rc<Promise>& result) {
  if (const FaultRef fault = attempt([&] { return screen(call), Value(); }).fault) return result->fail(fault);
  if (call.op == Op::get && call.path.empty()) return result->resolve(Value(Rc<Target>(this)));
  if (shape_ == Shape::callback && (call.op != Op::call || !call.path.empty())) {
    return result->fail(
        type_error(concat("a callback can only be called; it has no '", excerpt(join_path(call.path)), "'")));
  }
  const Limits& limits = peer_->runtime().limits;
  if (peer_->setup().role == Role::upstream && peer_->link() && peer_->link()->backed_up())
    return result->fail(upstream_backed_up("the upstream", limits));
  if (shape_ != Shape::callback) {
    const auto start_timeout = [result, timeout = peer_->setup().timeout.value_or(limits.idle_timeout)] {
      result->set_timeout(timeout, [timeout] {
        return FaultRef(make_fault(Code::upstream_timeout,
                                   "the owner of the reference gave no answer within ",
                                   format_duration(timeout)));
      });
    };
    writes_ ? writes_->add(result, start_timeout) : start_timeout();
    result->suspend_timeout_for(call.params);
  }
  peer_->call_on(this, std::move(call), result);
}

}  // namespace rpcgate::dialect
