#pragma once

#include "dialect/capnweb/remap.hpp"

/// An HTTP upstream's objects are gone when its reply arrives, so what is to be read from them has to join
/// the batch that makes them, while that has yet to be posted.
namespace rpcgate::dialect::capnweb {

/// The target that a get of a property of `operand` should go to.
Rc<Target> property_source(const Operand& operand);

/// Has the upstream run the map, and gives its result. That is null if the map needs anything that is not in
/// the batch of its subject, or that the gateway has to check. May throw a Refusal.
Rc<Promise> map_in_batch(CapnWebPeer& caller, const Operand& subject, const Value& path,
                         const Mapper& mapper);

}  // namespace rpcgate::dialect::capnweb
