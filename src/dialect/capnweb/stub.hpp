#pragma once

#include <map>

#include "dialect/import.hpp"

namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// An entry of the import table: an export of the other side, or the result of a call that was pushed to it.
class Stub final : public Import {
 public:
  /// Not hashed, since the other side chooses the ids and could make them all collide.
  using Table = std::map<std::int64_t, Stub*>;

  /// The stub for this export, which is made if there is none. Each call counts as one introduction.
  static Rc<Target> introduce(CapnWebPeer& peer, std::int64_t id, Shape shape);

  Stub(CapnWebPeer& peer, std::int64_t id, Shape shape = Shape::object);
  ~Stub() override;

  std::int64_t id() const { return id_; }
  CapnWebPeer& owner() const { return owner_; }

 private:
  void send(Call call, const Rc<Promise>& result) override;

  CapnWebPeer& owner_;
  std::int64_t id_;
  std::int64_t introductions_ = 1;
};

}  // namespace rpcgate::dialect::capnweb
