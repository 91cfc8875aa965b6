#pragma once

#include <map>
#include <string>

#include "dialect/import.hpp"

namespace rpcgate::dialect::kkrpc {

class KkrpcPeer;

/// A callback or a remote reference of the other side. kkrpc reuses an id without counting, so there is one
/// of these per id, released when its last holder lets go.
class Remote final : public Import {
 public:
  using Table = std::map<std::string, Remote*>;

  /// The one for this id, made if there is none.
  static Rc<Target> of(KkrpcPeer& peer, const Value& id, Shape shape);

  Remote(KkrpcPeer& peer, const Value& id, Shape shape);
  ~Remote() override;

  const Value& id() const { return id_; }

 private:
  void send(Call call, const Rc<Promise>& result) override;

  KkrpcPeer& owner_;
  Value id_;
};

}  // namespace rpcgate::dialect::kkrpc
