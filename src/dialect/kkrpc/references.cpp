#include "dialect/kkrpc/references.hpp"

#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc/values.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

/// Callbacks and references are numbered apart.
std::string key_of(const Value& id, Target::Shape shape) {
  return (shape == Target::Shape::callback ? 'c' : 'r') + id.text();
}

}  // namespace

Rc<Target> Remote::of(KkrpcPeer& peer, const Value& id, Shape shape) {
  const auto known = peer.remotes().find(key_of(id, shape));
  return known == peer.remotes().end() ? make_rc<Remote>(peer, id, shape) : Rc(known->second);
}

Remote::Remote(KkrpcPeer& peer, const Value& id, Shape shape)
    : Import(peer, shape), owner_(peer), id_(id.compacted()) {
  owner_.remotes().emplace(key_of(id_, shape), this);
}

Remote::~Remote() {
  owner_.remotes().erase(key_of(id_, shape()));
  if (broken()) return;
  if (shape() == Shape::callback) {
    owner_.post(Value::object({{"t"_json, "cbr"_json}, {"ids"_json, Value::array({id_})}}));
  } else {
    // Its answer names no pending request, and is dropped.
    owner_.post(Value::object({{"t"_json, "q"_json},
                               {"id"_json, Value::string(owner_.runtime().unique_id())},
                               {"op"_json, "ref"_json},
                               {"p"_json, Value::array({id_, "release"_json})}}));
  }
}

void Remote::send(Call call, const Rc<Promise>& result) {
  if (shape() == Shape::callback) {
    OutgoingMessage outgoing(owner_);
    outgoing.send(Value::object({{"t"_json, "cb"_json},
                                 {"id"_json, id_},
                                 {"a"_json, ValueWriter(owner_, outgoing).write_arguments(call.params)}}));
    return result->resolve({});
  }
  if (call.op == Op::construct) refuse(Code::untranslatable, "kkrpc has no way to use `new` on a reference");
  const bool applies = shape() == Shape::function && call.op == Op::call && call.path.empty();
  owner_.request("ref"_json, {id_, applies ? "apply"_json : Value::string(name_of(call.op))}, std::move(call),
                 result);
}

}  // namespace rpcgate::dialect::kkrpc
