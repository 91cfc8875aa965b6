#pragma once

#include <list>
#include <map>
#include <string>
#include <utility>

#include "gateway/environment.hpp"
#include "gateway/routing/request.hpp"

namespace rpcgate::gateway {

/// Where calls wait for the answer to an `ask`. A caller's later calls to the same upstream wait behind them,
/// so that none overtakes. A waiting call is a running call of its connection, which bounds it and is charged
/// for it. Whatever settles its result takes it out, and ends its question.
class Gate final : public RefCounted {
 public:
  explicit Gate(Environment& environment) : environment_(environment) {}

  /// Whether a call that needs no answer of its own has to wait all the same.
  bool holds_up(const Request& request, const std::string& upstream) const {
    return !lanes_.empty() && is_behind_others(request, upstream);
  }
  /// Passes the request to `proceed` when its turn has come and `answer`, unless that is null, is `true`.
  /// `proceed` may run after a reload, and may throw a Refusal.
  void hold(Request request, const std::string& upstream, const Rc<Promise>& answer, Destination proceed);
  void fail_all(const FaultRef& cause);

 private:
  /// Whose calls keep their order, and toward which upstream.
  using LaneKey = std::pair<const RefCounted*, std::string>;
  struct Waiting;
  using Lane = std::list<Rc<Waiting>>;
  struct Waiting final : RefCounted {
    Waiting(Request held, LaneKey lane_key) : request(std::move(held)), key(std::move(lane_key)) {}

    Request request;
    LaneKey key;
    Rc<Caller> caller{&request.caller};
    Rc<Promise> answer;
    Destination proceed;
    bool is_admitted = false;
    Lane::iterator place;
  };

  bool is_behind_others(const Request& request, const std::string& upstream) const;
  void on_answer(Waiting& waiting, const Outcome& answer);
  void withdraw(Waiting& waiting, const FaultRef& cause);
  /// Gives what was to become of the request, which is empty if it has left already.
  Destination take_out(Waiting& waiting);
  void advance(const LaneKey& key);

  Environment& environment_;
  /// No lane is empty.
  std::map<LaneKey, Lane> lanes_;
};

}  // namespace rpcgate::gateway
