#include "gateway/routing/private_upstreams.hpp"

#include <algorithm>

#include "gateway/routing/router.hpp"
#include "gateway/routing/upstream_caller.hpp"

namespace rpcgate::gateway {
namespace {

bool is_closed_to(const Principal& principal, const Upstream& model, const RouteTable& table) {
  return principal.kind == Principal::Kind::visitor &&
         std::ranges::none_of(table.routes(), [&](const Route& route) {
           return route.upstream.name == model.config().name && meets(principal, route.method.access);
         });
}

}  // namespace

PrivateUpstreams::Lease::Lease(Caller& holder, Task on_leave)
    : caller(Rc<Target>(&holder), std::move(on_leave)) {}

Rc<Upstream> PrivateUpstreams::of(const Request& request, const Upstream& model) {
  const Copy& copy = copy_of(request.caller, model);
  if (!copy.model) {
    refuse(Code::upstream_unavailable, "upstream ", model.config().name,
           " was replaced by a reload, and has lost this caller's state; connect again");
  }
  copy.policy->watch(request.call, *request.result);
  return copy.upstream;
}

const PrivateUpstreams::Copy& PrivateUpstreams::copy_of(Caller& caller, const Upstream& model) {
  const config::Upstream& config = model.config();
  auto lease = leases_.find(&caller);
  if (lease != leases_.end()) {
    for (const Copy& copy : lease->second.copies) {
      if (copy.model ? copy.model == &model : copy.upstream->config().name == config.name) return copy;
    }
  }
  const std::size_t limit = environment_.runtime.limits.children;
  Quota::Ticket ticket = config.command ? environment_.shared.children.take(limit) : Quota::Ticket();
  if (config.command && !ticket) {
    refuse(Code::overloaded, "upstream ", config.name, " runs once per caller, and limits.children (", limit,
           ") are running; try again later");
  }
  if (lease == leases_.end())
    lease =
        leases_.try_emplace(&caller, caller, [this, &caller] { end_lease(&caller, "its caller has left"); })
            .first;
  caller.note_own_upstream();
  Copy& copy = lease->second.copies.emplace_back();
  copy.model = &model;
  copy.policy = make_rc<LossPolicy>(environment_, config, Rc(&caller));
  copy.root = make_upstream_caller(router_, config, copy.policy);
  config::Upstream own = config;
  Forwarded(caller, config.forward_headers).add_to(own.headers);
  copy.upstream = make_rc<Upstream>(environment_, std::move(own), copy.root);
  copy.upstream->on_loss = [policy = copy.policy](std::string_view reason) {
    const bool is_final = policy->closes();
    policy->on_loss(reason);
    return is_final;
  };
  copy.upstream->start_for_one_caller(std::move(ticket), started_++, caller.memory());
  return copy;
}

void PrivateUpstreams::start_eager(Caller& caller) {
  try {
    for (const Rc<Upstream>& model : router_.upstreams()) {
      if (model->config().eager && caller.is_connected() &&
          !is_closed_to(caller.principal(), *model, router_.table()))
        copy_of(caller, *model);
    }
  } catch (const Refusal& refusal) {
    environment_.log(LogLevel::warning, concat("caller ", caller.info().remote),
                     "disconnected: ", refusal.fault->message);
    caller.disconnect(refusal.fault);
  }
}

void PrivateUpstreams::end_lease(Caller* caller, std::string_view reason) {
  auto lease = leases_.extract(caller);
  for (Copy& copy : lease.mapped().copies) {
    copy.until_stopped.reset();
    if (copy.model) retire_(copy.upstream, reason);
  }
}

void PrivateUpstreams::retire_copies_of(const Upstream& model, std::string_view reason) {
  // The copies are gathered first, because retiring one may end leases and so change the table.
  std::vector<Rc<Upstream>> retired;
  for (auto& [caller, lease] : leases_) {
    const auto copy = std::ranges::find(lease.copies, &model, &Copy::model);
    if (copy == lease.copies.end()) continue;
    retired.push_back(copy->upstream);
    copy->upstream->on_loss = {};
    if (copy->policy->closes()) {
      // The caller stays until the old child has finished its calls.
      copy->model = nullptr;
      copy->until_stopped.emplace(
          copy->root, [policy = copy->policy, reason = std::string(reason)] { policy->on_loss(reason); });
    } else {
      copy->policy->on_loss(reason);
      lease.copies.erase(copy);
    }
  }
  for (const Rc<Upstream>& upstream : retired) retire_(upstream, reason);
}

void PrivateUpstreams::retire_all(std::string_view reason) {
  while (!leases_.empty()) end_lease(leases_.begin()->first, reason);
}

}  // namespace rpcgate::gateway
