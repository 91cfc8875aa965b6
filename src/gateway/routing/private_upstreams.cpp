#include "gateway/routing/private_upstreams.hpp"

#include "gateway/routing/upstream_caller.hpp"

namespace rpcgate::gateway {

PrivateUpstreams::Lease::Lease(Caller& holder, Task on_leave)
    : caller(Rc<Target>(&holder), std::move(on_leave)) {}

Rc<Upstream> PrivateUpstreams::of(Caller& caller, const Upstream& model) {
  auto lease = leases_.find(&caller);
  if (lease != leases_.end()) {
    if (const auto own = lease->second.by_model.find(&model); own != lease->second.by_model.end())
      return own->second;
  }
  const std::size_t limit = environment_.runtime.limits.children;
  Quota::Ticket ticket = environment_.shared.children.take(limit);
  if (!ticket) {
    refuse(Code::overloaded, "upstream ", model.config().name, " runs once per caller, and limits.children (",
           limit, ") are running; try again later");
  }
  if (lease == leases_.end())
    lease =
        leases_.try_emplace(&caller, caller, [this, &caller] { end_lease(&caller, "its caller has left"); })
            .first;
  auto upstream = make_rc<Upstream>(environment_, model.config(),
                                    make_upstream_caller(router_, model.config(), Rc(&caller)));
  lease->second.by_model.emplace(&model, upstream);
  upstream->start_for_one_caller(std::move(ticket), started_++);
  return upstream;
}

void PrivateUpstreams::end_lease(const Caller* caller, std::string_view reason) {
  const auto lease = leases_.extract(caller);
  for (const auto& [model, upstream] : lease.mapped().by_model) retire_(upstream, reason);
}

void PrivateUpstreams::retire_copies_of(const Upstream& model, std::string_view reason) {
  // The copies are gathered first, because retiring one may end leases and so change the table.
  std::vector<Rc<Upstream>> copies;
  for (auto& [caller, lease] : leases_) {
    if (auto own = lease.by_model.extract(&model)) copies.push_back(std::move(own.mapped()));
  }
  for (const Rc<Upstream>& copy : copies) retire_(copy, reason);
}

void PrivateUpstreams::retire_all(std::string_view reason) {
  while (!leases_.empty()) end_lease(leases_.begin()->first, reason);
}

}  // namespace rpcgate::gateway
