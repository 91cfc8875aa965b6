#include "dialect/export_table.hpp"

namespace rpcgate::dialect {

std::string ExportTable::add(const Rc<Target>& target, bool as_callback, OutgoingMessage& outgoing) {
  if (target->broken()) throw Refusal(target->broken());
  std::string& id = ids_[{target.get(), as_callback}];
  // Both sides' ids share one namespace, so ours must not look like theirs.
  if (prefix_.empty()) prefix_ = peer_.runtime().unique_id() + '-';
  if (id.empty()) id = concat(prefix_, ++ids_given_);
  Entry& entry =
      entries_.try_emplace(id, peer_, target, as_callback, [this, id] { release(id); }).first->second;
  ++entry.sends;
  entry.loan.start(peer_, outgoing.lender(), [this, id](const FaultRef&) { release(id); });
  outgoing.add([this, id](const FaultRef&) {
    const auto found = entries_.find(id);
    if (found != entries_.end() && --found->second.sends == 0) release(id);
  });
  return id;
}

Rc<Target> ExportTable::find(const std::string& id) const {
  const auto entry = entries_.find(id);
  return entry == entries_.end() ? nullptr : entry->second.hold.target();
}

void ExportTable::release(const std::string& id) {
  const auto entry = entries_.find(id);
  if (entry == entries_.end()) return;
  ids_.erase({entry->second.hold.target().get(), entry->second.as_callback});
  entries_.erase(entry);
}

void ExportTable::clear() {
  while (!entries_.empty()) release(std::string(entries_.begin()->first));
}

}  // namespace rpcgate::dialect
