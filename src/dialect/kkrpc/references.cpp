#include "dialect/kkrpc/references.hpp"

#include <algorithm>

#include "dialect/kkrpc/peer.hpp"
#include "dialect/kkrpc/values.hpp"

namespace rpcgate::dialect::kkrpc {
namespace {

/// Callbacks and references are numbered apart.
std::string key_of(const Value& id, Target::Shape shape) {
  return (shape == Target::Shape::callback ? 'c' : 'r') + id.text();
}

}  // namespace

RemoteTable::RemoteTable(KkrpcPeer& peer) : peer_(peer), ageing_(peer.runtime().timers) {}

Rc<Target> RemoteTable::introduce(const Value& id, Target::Shape shape) {
  Remote*& known = remotes_[key_of(id, shape)].remote;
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
  entry->second = {.release = ++last_release_};
  const bool may_be_shared =
      peer_.setup().role == Role::upstream && remote.shape() != Target::Shape::callback;
  (may_be_shared ? recent_ : due_).push_back({remote.id(), remote.shape(), last_release_});
  peer_.schedule_releases();
}

void RemoteTable::send_releases() {
  send(due_);
  if (!holds_back_releases()) return;
  // What is held back counts against no caller, so it has a bound of its own.
  if (!peer_.replies().empty() && recent_.size() + aged_.size() <= peer_.budget().limit()) return age_later();
  ageing_.stop();
  earlier_calls_.clear();
  send(aged_);
  send(recent_);
}

void RemoteTable::age_later() {
  constexpr Duration kInterval{500};
  if (!ageing_.running()) ageing_.start(kInterval, [this] { age(); });
}

void RemoteTable::age() {
  std::erase_if(earlier_calls_, [&](const std::string& id) { return !peer_.replies().contains(id); });
  if (earlier_calls_.empty()) {
    send(aged_);
    aged_.swap(recent_);
    if (!aged_.empty()) earlier_calls_ = peer_.replies().ids();
  }
  send_releases();
}

void RemoteTable::send(std::vector<Release>& releases) {
  if (releases.empty()) return;
  for (const Release& release : std::exchange(releases, {})) {
    const auto entry = remotes_.find(key_of(release.id, release.shape));
    if (entry == remotes_.end() || entry->second.remote || entry->second.release != release.number) continue;
    remotes_.erase(entry);
    peer_.post(record_of(release));
  }
}

Value RemoteTable::record_of(const Release& release) const {
  if (release.shape == Target::Shape::callback)
    return Value::object({{"t"_json, "cbr"_json}, {"ids"_json, Value::array({release.id})}});
  return Value::object({{"t"_json, "q"_json},
                        {"id"_json, Value::string(concat(kReleaseIdPrefix, peer_.runtime().unique_id()))},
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
