#include "dialect/reference_budget.hpp"

namespace rpcgate::dialect {

Fault ReferenceBudget::exceeded() const {
  return make_fault(Code::overloaded, setup_.role == Role::caller ? "this" : "the upstream's",
                    " connection would hold more than ", limit(),
                    " references, streams and results (limits.references_per_connection); release some");
}

void ReferenceBudget::require_room(std::size_t before, std::size_t reserved) const {
  const std::size_t wanted = held_ + reserved;
  if (wanted > before && wanted > limit()) throw Refusal(exceeded());
}

ReferencePermit::ReferencePermit(ReferenceBudget& budget)
    : budget_(budget),
      on_gauge_(budget.setup_.role == Role::caller ? budget.setup_.runtime.gauges.references_held
                                                   : budget.setup_.runtime.gauges.upstream_references_held) {
  budget.set_held(budget.held_ + 1);
}

}  // namespace rpcgate::dialect
