#include "dialect/registry.hpp"

#include <algorithm>
#include <vector>

namespace rpcgate::dialect {
namespace {

/// Whatever is done to one entry may remove others, so each pass works on a copy.
template <class Table>
std::vector<typename Table::mapped_type> snapshot(const Table& table) {
  std::vector<typename Table::mapped_type> flows;
  flows.reserve(table.size());
  for (const auto& [key, flow] : table) flows.push_back(flow);
  return flows;
}

}  // namespace

void Registry::resume_stalled() {
  if (stalled_.empty()) return;
  std::vector<Rc<Outflow>> waiting;
  for (const std::string& key : std::exchange(stalled_, {})) waiting.push_back(outflows_.at(key));
  // The first to go may fill the link again, so they take turns at being first.
  std::ranges::sort(waiting, {}, [](const Rc<Outflow>& flow) -> const std::string& { return flow->key_; });
  std::ranges::rotate(waiting, waiting.begin() + static_cast<std::ptrdiff_t>(++drains_ % waiting.size()));
  for (const Rc<Outflow>& flow : waiting) flow->resume();
}

void Registry::end_input(const FaultRef& reason) {
  for (const Rc<Inflow>& flow : snapshot(inflows_)) flow->end(reason);
  for (const Rc<Outflow>& flow : snapshot(outflows_)) flow->wind_down();
  break_imports(reason, false);
}

void Registry::close(const FaultRef& reason, Role role) {
  for (const Rc<Outflow>& flow : snapshot(outflows_)) flow->drop(reason);
  for (const Rc<Inflow>& flow : snapshot(inflows_)) flow->end(reason);
  break_imports(reason, true);
  // What an upstream left behind still counts against the caller that is to read it.
  if (role == Role::upstream) return;
  for (const Rc<Inflow>& source : std::vector<Rc<Inflow>>(sources_.begin(), sources_.end()))
    source->abandon(reason);
}

void Registry::break_imports(const FaultRef& reason, bool callbacks_too) {
  for (const Rc<Import>& import : std::vector<Rc<Import>>(imports_.begin(), imports_.end())) {
    if (!import->permit_ || (!callbacks_too && import->shape() == Target::Shape::callback)) continue;
    imports_.erase(import->position_);
    import->permit_.reset();
    import->break_with(reason);
  }
}

}  // namespace rpcgate::dialect
