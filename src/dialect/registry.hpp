#pragma once

#include <list>
#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "dialect/flow.hpp"
#include "dialect/import.hpp"

namespace rpcgate::dialect {

/// The streams and imports of one connection, so that its end reaches each of them.
class Registry {
 public:
  /// `Concrete` is the one class that the dialect uses for that direction. An unknown key gives null.
  template <class Concrete>
  Rc<Concrete> inflow(const std::string& key) const {
    const auto entry = inflows_.find(key);
    return Rc(entry == inflows_.end() ? nullptr : static_cast<Concrete*>(entry->second.get()));
  }
  template <class Concrete>
  Rc<Concrete> outflow(const std::string& key) const {
    const auto entry = outflows_.find(key);
    return Rc(entry == outflows_.end() ? nullptr : static_cast<Concrete*>(entry->second.get()));
  }

  bool has_open_streams() const { return !inflows_.empty() || !outflows_.empty(); }

  void resume_stalled();
  /// Ends the streams and imports that cannot work without messages from the other side.
  void end_input(const FaultRef& reason);
  void close(const FaultRef& reason, Role role);

 private:
  friend class Import;
  friend class Inflow;
  friend class Outflow;

  void break_imports(const FaultRef& reason, bool callbacks_too);

  std::list<Import*> imports_;
  /// This is no hash table, since the other side chooses the keys and could make them all collide.
  std::map<std::string, Rc<Inflow>> inflows_;
  /// Every inflow, including one that has ended while its items wait to be read.
  std::list<Inflow*> sources_;
  /// The bytes that a caller's inflows hold together.
  std::size_t inflow_bytes_ = 0;
  std::unordered_map<std::string, Rc<Outflow>> outflows_;
  /// The outflows that wait for the link to drain.
  std::unordered_set<std::string> stalled_;
  std::size_t drains_ = 0;
};

}  // namespace rpcgate::dialect
