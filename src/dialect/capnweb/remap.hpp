#pragma once

#include <vector>

#include "dialect/capnweb/exports.hpp"

/// `.map()`, run in the gateway.
namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// What the maps of one message have spent, with those inside them: a few bytes of nesting can ask for
/// endless work.
struct MapBudget final : RefCounted {
  std::size_t items = 0;
  std::size_t instruction_bytes = 0;
};

struct Mapper final : RefCounted {
  std::vector<Operand> captures;
  std::vector<Value> instructions;
  Rc<MapBudget> budget;
  /// The result of the outermost map around this one; null if there is none.
  Rc<Promise> outermost;
};

/// The import table of one run of a mapper.
struct MapScope {
  /// Refuses an id that names no capture or earlier result.
  Operand& at(std::int64_t id);

  Rc<Mapper> mapper;
  /// The result of the outermost map, which the maps inside this run are given.
  Rc<Promise> outermost;
  /// The input, then the result of each instruction so far.
  std::vector<Operand> results;
};

/// Applies the mapper to each item of an array, or once to any other value. Null and undefined stay.
Rc<Promise> start_map(CapnWebPeer& peer, const Value& input, const Rc<Mapper>& mapper);

}  // namespace rpcgate::dialect::capnweb
