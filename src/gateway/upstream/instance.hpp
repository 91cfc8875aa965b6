#pragma once

#include <string>
#include <vector>

#include "config/config.hpp"
#include "core/promise.hpp"
#include "gateway/link/supervisor.hpp"

namespace rpcgate::gateway {

/// One child, connection or HTTP server of an upstream, kept up by its supervisor.
class Instance : public RefCounted {
 public:
  struct Setup {
    Environment& environment;
    /// Outlives the instance's use: an upstream stops its instances first.
    const config::Upstream& config;
    telemetry::UpstreamStats& stats;
    std::string name;
    /// Empty for a child. Given several, a lasting connection moves to the next when it cannot connect.
    std::vector<const transport::Url*> urls;
    /// What the upstream's own calls go to.
    Rc<Target> root;
    /// Called when the instance has come up, gone down, or failed an attempt.
    Task on_change;
  };

  explicit Instance(Setup setup)
      : setup_(std::move(setup)),
        supervisor_(setup_.environment, setup_.name, setup_.urls.empty(), [this] { connect(); }) {}

  Supervisor& supervisor() { return supervisor_; }

  /// May be called only while the instance is up.
  virtual void call(Call call, const Rc<Promise>& result) = 0;
  /// Fails what is pending, and does nothing more.
  virtual void stop(std::string_view reason) = 0;
  virtual bool backed_up() const { return false; }
  /// False if a stream of the same method is in the call's way.
  virtual bool can_take(const Call& /*call*/) const { return true; }
  /// Whether call() can end in a fault marked `unsent`.
  virtual bool may_leave_unsent() const { return false; }
  virtual bool has_streams() const { return false; }
  virtual bool has_references() const { return false; }

  /// Calls that it has been given and that have not ended.
  std::size_t busy = 0;

 protected:
  Setup& setup() { return setup_; }
  const Setup& setup() const { return setup_; }

 private:
  virtual void connect() = 0;

  Setup setup_;
  Supervisor supervisor_;
};

/// A child, or a lasting connection.
Rc<Instance> make_channel_instance(Instance::Setup setup);
Rc<Instance> make_http_instance(Instance::Setup setup);

}  // namespace rpcgate::gateway
