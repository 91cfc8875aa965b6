#pragma once

#include <optional>

#include "dialect/peer_core.hpp"

namespace rpcgate::dialect {

/// Ties an export to the caller that passed it. An upstream's object that a caller has passed to another
/// upstream outlives that caller, and may never be released. Such exports may fill half of the connection, so
/// that the rest stays free for the callers that are there.
class Loan {
 public:
  /// `recall` drops the export, and with it this loan. Does nothing if `lender` is null.
  void start(PeerCore& holder, const Rc<Target>& lender, Function<void(const FaultRef&)> recall) {
    if (!lender) return;
    lender_.emplace(lender, [this, &budget = holder.budget(), recall = std::move(recall)] {
      const FaultRef cause = lender_->target()->broken();
      lender_.reset();
      if (budget.held() > budget.limit() / 2) recall(cause);
    });
  }

 private:
  std::optional<Hold> lender_;
};

}  // namespace rpcgate::dialect
