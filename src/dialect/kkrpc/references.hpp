#pragma once

#include <map>
#include <string>
#include <vector>

#include "dialect/import.hpp"

namespace rpcgate::dialect::kkrpc {

/// Starts the id of a release. No call waits for its answer, which is thus told from a late one.
inline constexpr std::string_view kReleaseIdPrefix = "release-";

class KkrpcPeer;

/// A callback or a remote reference of the other side. kkrpc reuses an id without counting, so there is one
/// of these per id, released when its last holder lets go.
class Remote final : public Import {
 public:
  Remote(KkrpcPeer& peer, const Value& id, Shape shape);
  ~Remote() override;

  const Value& id() const { return id_; }

 private:
  void send(Call call, const Rc<Promise>& result) override;

  KkrpcPeer& owner_;
  Value id_;
};

/// The Remotes of one connection, and the releases that have yet to be sent.
///
/// A release waits for the end of the turn. That of an upstream's reference also waits while replies are
/// awaited, since one of them may be bringing the same id to another caller. If the upstream is never quiet,
/// it goes once the id has been unused for a while, and the calls from before then have ended.
class RemoteTable {
 public:
  explicit RemoteTable(KkrpcPeer& peer);

  /// The Remote for this id, which is made if there is none. That calls off a release that has yet to be
  /// sent, which would otherwise take the id from its new holder.
  Rc<Target> introduce(const Value& id, Target::Shape shape);
  void on_dropped(const Remote& remote);
  /// Sends those that need not wait any longer.
  void send_releases();
  bool holds_back_releases() const { return !recent_.empty() || !aged_.empty(); }
  void on_close() { ageing_.stop(); }

 private:
  struct Entry {
    /// Null while its release waits.
    Remote* remote = nullptr;
    /// The number of the one release that may still be sent.
    std::size_t release = 0;
  };
  struct Release {
    Value id;
    Target::Shape shape;
    std::size_t number;
  };

  void send(std::vector<Release>& releases);
  void age();
  void age_later();
  Value record_of(const Release& release) const;

  KkrpcPeer& peer_;
  std::map<std::string, Entry> remotes_;
  std::size_t last_release_ = 0;
  std::vector<Release> due_;
  std::vector<Release> recent_;
  /// These wait for the replies that `earlier_calls_` names.
  std::vector<Release> aged_;
  std::vector<std::string> earlier_calls_;
  Timer ageing_;
};

}  // namespace rpcgate::dialect::kkrpc
