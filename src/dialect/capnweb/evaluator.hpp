#pragma once

#include <span>

#include "dialect/capnweb/exports.hpp"
#include "dialect/capnweb/remap.hpp"

namespace rpcgate::dialect::capnweb {

class CapnWebPeer;

/// Turns expressions into values, and starts the calls in them. A call's result is a pending part of the
/// value.
///
/// A Refusal with Code::invalid_request is a protocol error; any other fails only this expression.
class Evaluator {
 public:
  /// With a scope, ids name a mapper's captures, input and earlier results. Calls that find the connection
  /// full wait their turn if `queues`, and fail otherwise.
  Evaluator(CapnWebPeer& peer, bool queues, MapScope* scope = nullptr);

  /// The result will take an entry of the export table.
  void reserve_reference() { reserved_ = 1; }
  /// Refuses the expression if it has taken the connection past `references_per_connection`. No call starts
  /// without this check, but its arguments are read first, so that the stubs among them are released.
  void require_room();
  /// Whether it has passed that check, and so may have started something.
  bool started_calls() const { return admitted_; }

  Value evaluate(const Value& expression, std::size_t depth = 0);
  /// Evaluates an expression to an operand, which can be named and called.
  Operand evaluate_operand(const Value& expression);

 private:
  Value evaluate_tagged(std::span<const Value> parts, std::size_t depth);
  Value evaluate_error(std::span<const Value> parts, std::size_t depth);
  Value evaluate_blob(std::span<const Value> parts, std::size_t depth);
  Value evaluate_import(std::span<const Value> parts);
  Value take_readable(const Value& id);
  Operand evaluate_pipeline(std::span<const Value> parts, std::size_t depth);
  Value evaluate_remap(std::span<const Value> parts);
  Value call_pipe(const Rc<Pipe>& pipe, std::span<const Value> parts, std::size_t depth);

  Operand operand_at(const Value& id);
  Value get(const Operand& operand, Path path);

  CapnWebPeer& peer_;
  bool queues_;
  MapScope* scope_;
  /// Null until the expression has a map.
  Rc<MapBudget> map_budget_;
  std::size_t references_before_;
  std::size_t reserved_ = 0;
  bool admitted_ = false;
};

}  // namespace rpcgate::dialect::capnweb
