#pragma once

#include <map>
#include <string>
#include <vector>

#include "dialect/import.hpp"

namespace rpcgate::dialect::kkrpc {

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

/// The Remotes of one connection, and the releases that wait for the end of the turn.
class RemoteTable {
 public:
  explicit RemoteTable(KkrpcPeer& peer) : peer_(peer) {}

  /// The Remote for this id, which is made if there is none. That calls off a release that has yet to be
  /// sent, which would otherwise take the id from its new holder.
  Rc<Target> introduce(const Value& id, Target::Shape shape);
  void on_dropped(const Remote& remote);
  void send_releases();

 private:
  struct Release {
    Value id;
    Target::Shape shape;
  };

  Value record_of(const Release& release) const;

  KkrpcPeer& peer_;
  /// An id maps to null while its release waits.
  std::map<std::string, Remote*> remotes_;
  std::vector<Release> releases_;
};

}  // namespace rpcgate::dialect::kkrpc
