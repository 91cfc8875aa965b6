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

Rc<Target> RemoteTable::introduce(const Value& id, Target::Shape shape) {
  Remote*& known = remotes_[key_of(id, shape)];
  if (known) return Rc<Target>(known);
  const auto remote = make_rc<Remote>(peer_, id, shape);
  known = remote.get();
  return remote;
}

void RemoteTable::on_dropped(const Remote& remote) {
  const auto entry = remotes_.find(key_of(remote.id(), remote.shape()));
  if (remote.broken()) {
    remotes_.erase(entry);
    return;
  }
  entry->second = nullptr;
  releases_.push_back({remote.id(), remote.shape()});
  peer_.schedule_releases();
}

void RemoteTable::send_releases() {
  for (const Release& release : std::exchange(releases_, {})) {
    const auto entry = remotes_.find(key_of(release.id, release.shape));
    if (entry == remotes_.end() || entry->second != nullptr) continue;
    remotes_.erase(entry);
    peer_.post(record_of(release));
  }
}

Value RemoteTable::record_of(const Release& release) const {
  if (release.shape == Target::Shape::callback)
    return Value::object({{"t"_json, "cbr"_json}, {"ids"_json, Value::array({release.id})}});
  // The answer to this request names no awaited reply, so it is dropped.
  return Value::object({{"t"_json, "q"_json},
                        {"id"_json, Value::string(peer_.runtime().unique_id())},
                        {"op"_json, "ref"_json},
                        {"p"_json, Value::array({release.id, "release"_json})}});
}

Remote::Remote(KkrpcPeer& peer, const Value& id, Shape shape)
    : Import(peer, shape), owner_(peer), id_(id.compacted()) {}

Remote::~Remote() { owner_.remotes().on_dropped(*this); }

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
