#pragma once

#include <map>
#include <string>
#include <vector>

#include "gateway/upstream/upstream.hpp"

namespace rpcgate::gateway {

class Router;

/// The new upstreams of a deploy on one loop. They run beside the old ones, and get no calls yet.
class Staging {
 public:
  /// By upstream, why it is not ready.
  using Troubles = std::map<std::string, std::string>;

  Staging(Environment& environment, Router& router) : environment_(environment), router_(router) {}

  /// Begins a deploy, in place of any other: starts the upstreams that `wanted` adds or changes. With
  /// `renews_children` it starts all that have shared children.
  void begin(const config::Config& wanted, bool renews_children);
  /// Gives up a staged upstream for use, and counts its deploy as done. Null if none has this name, or if it
  /// was only a trial.
  Rc<Upstream> accept(const std::string& name);
  /// Puts a staged upstream in the place of the running one. This and reject() tell whether it was staged.
  bool promote(const std::string& name);
  /// Stops a staged upstream, and counts its deploy as failed.
  bool reject(const std::string& name);
  void discard_all();
  /// Has an entry for each awaited upstream, which is empty once that one is ready.
  Troubles troubles() const;

 private:
  struct Candidate {
    Rc<Upstream> upstream;
    /// Whether the deploy waits for it.
    bool awaited = false;
    /// It only shows that a per-client command works, and never gets calls.
    bool is_trial = false;
  };

  Rc<Upstream> take(const std::string& name, Counter telemetry::UpstreamStats::*outcome);

  Environment& environment_;
  Router& router_;
  std::map<std::string, Candidate> candidates_;
};

}  // namespace rpcgate::gateway
