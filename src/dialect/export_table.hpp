#pragma once

#include <map>
#include <string>
#include <unordered_map>

#include "dialect/loan.hpp"
#include "dialect/outgoing_message.hpp"

namespace rpcgate::dialect {

/// The targets that the other side can name, for dialects that reuse an id without counting. An entry goes
/// when it is released, or when its target breaks.
class ExportTable {
 public:
  explicit ExportTable(PeerCore& peer) : peer_(peer) {}

  /// The same target gets the same id, but not as a callback and as a reference, which are released apart.
  /// Refuses a broken one.
  std::string add(const Rc<Target>& target, bool as_callback, OutgoingMessage& outgoing);
  /// Null for an unknown id.
  Rc<Target> find(const std::string& id) const;
  /// Whether the id is one of ours, held or not.
  bool gave(const std::string& id) const { return !prefix_.empty() && id.starts_with(prefix_); }
  void release(const std::string& id);
  void clear();

 private:
  using Identity = std::pair<const Target*, bool>;

  struct Entry {
    Entry(PeerCore& peer, const Rc<Target>& target, bool is_callback, Task on_break)
        : hold(target, std::move(on_break)), permit(peer.budget()), as_callback(is_callback) {}

    Hold hold;
    Loan loan;
    ReferencePermit permit;
    bool as_callback;
    /// How many messages carried this export and have not been taken back.
    std::size_t sends = 0;
  };

  PeerCore& peer_;
  std::unordered_map<std::string, Entry> entries_;
  std::map<Identity, std::string> ids_;
  std::string prefix_;
  std::size_t ids_given_ = 0;
};

}  // namespace rpcgate::dialect
