#include "dialect/capnweb/stub.hpp"

#include "dialect/capnweb/peer.hpp"

namespace rpcgate::dialect::capnweb {

Rc<Target> Stub::introduce(CapnWebPeer& peer, std::int64_t id, Shape shape) {
  Stub*& known = peer.stubs()[id];
  if (known) {
    ++known->introductions_;
    return Rc<Target>(known);
  }
  const auto stub = make_rc<Stub>(peer, id, shape);
  known = stub.get();
  return stub;
}

Stub::Stub(CapnWebPeer& peer, std::int64_t id, Shape shape) : Import(peer, shape), owner_(peer), id_(id) {}

Stub::~Stub() {
  if (id_ <= 0) owner_.stubs().erase(id_);
  if (!broken() || !owner_.input_ended()) owner_.release_later(id_, introductions_);
}

void Stub::send(Call call, const Rc<Promise>& result) { owner_.push(id_, std::move(call), result); }

}  // namespace rpcgate::dialect::capnweb
