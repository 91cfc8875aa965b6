#pragma once

#include <map>
#include <string>
#include <vector>

#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

/// The new upstreams of a deploy on one loop. They run beside the old ones, and get no calls yet.
class Staging {
 public:
  /// By upstream, why it is not ready.
  using Troubles = std::map<std::string, std::string>;

  /// The deploy waits for an upstream only if it is `awaited`.
  void add(Rc<Upstream> upstream, bool awaited);
  /// Null if none has this name.
  Rc<Upstream> take(const std::string& name);
  void discard_all();
  /// Has an entry for each awaited upstream, which is empty once that one is ready.
  Troubles troubles() const;

 private:
  struct Candidate {
    Rc<Upstream> upstream;
    bool awaited = false;
  };

  std::map<std::string, Candidate> candidates_;
};

/// The running upstreams whose work `fresh` takes over: the one of its name, and those that serve its routes.
std::vector<std::size_t> predecessors_of(std::size_t fresh, const config::Config& wanted,
                                         const config::Config& running);

}  // namespace rpcgate::gateway
