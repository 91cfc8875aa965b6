#pragma once

#include <deque>
#include <string>

#include "codec/json.hpp"
#include "core/support.hpp"
#include "dialect/peer.hpp"

namespace rpcgate::testing {

using dialect::Role;

/// A peer whose link is a queue of JSON texts.
class End final : dialect::Link {
 public:
  End(World& world, std::string_view dialect_name, Role role, Rc<Target> root,
      const dialect::Options& options = {}, bool one_shot = false) {
    const dialect::Dialect& dialect = *dialect::find_dialect(dialect_name);
    peer = dialect.make_peer({.runtime = world.runtime,
                              .link = *this,
                              .dialect = dialect,
                              .root = std::move(root),
                              .role = role,
                              .options = options,
                              .one_shot = one_shot});
  }
  End(const End&) = delete;
  ~End() { close(); }

  void receive(std::string frame) const {
    const codec::Decoded decoded = codec::decode_json(std::move(frame), {600, 256});
    decoded.fault ? peer->receive_unreadable(decoded.message, decoded.fault) : peer->receive(decoded.message);
  }
  /// The oldest frame that has not been looked at; empty if there is none.
  std::string sent() {
    if (frames.empty()) return {};
    std::string frame = std::move(frames.front());
    frames.pop_front();
    return frame;
  }
  Value sent_value() {
    REQUIRE(!frames.empty());
    return json(sent());
  }
  Rc<Promise> call(Call call) const {
    Rc<Promise> result = make_promise(peer->runtime());
    peer->call(std::move(call), result);
    return result;
  }
  void close() const { peer->close(make_fault(Code::upstream_unavailable, "closed")); }

  Rc<dialect::Peer> peer;
  std::deque<std::string> frames;
  int idle_reports = 0;
  bool paused = false;
  bool output_ended = false;

 private:
  void send(const Value& message) override { frames.push_back(codec::to_json(message)); }
  void disconnect(const FaultRef& cause) override { peer->close(cause); }
  void on_idle() override { ++idle_reports; }
  void set_paused(bool pause) override { paused = pause; }
  void end_output() override { output_ended = true; }
};

/// One peer, and a root that records what it is asked.
struct Facing : World {
  Facing(std::string_view dialect_name, Role role, const dialect::Options& options = {},
         bool one_shot = false)
      : end(*this, dialect_name, role, root, options, one_shot) {}
  /// A recorded call may hold an import, which holds the peer, which holds the root.
  ~Facing() override {
    end.close();
    std::exchange(root->calls, {});
  }

  Value stream_from(const Rc<ManualSource>& source) {
    return Value(make_rc<Stream>(runtime, Rc<Source>(source)));
  }

  Rc<RecordingTarget> root = make_rc<RecordingTarget>();
  End end;
};

inline std::string text_of(const Value& value) { return codec::to_json(value); }

}  // namespace rpcgate::testing
