#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <map>

#include "cli/commands.hpp"
#include "cli/demo/methods.hpp"
#include "codec/json.hpp"

/// A kkrpc worker as anyone might write one: a request per line of stdin, a reply per line of stdout.
namespace rpcgate::cli {
namespace {

using StepClock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kStepInterval{200};

void send_frame(std::vector<Member> frame) {
  std::cout << codec::to_json(Value::object(std::move(frame))) << '\n';
}
void send_reply(const Value& id, Member outcome) {
  send_frame({{"t"_json, "r"_json}, {"id"_json, id}, std::move(outcome)});
}

Value error_frame(const Thrown& thrown) {
  std::vector<Member> error{{"n"_json, Value::string(thrown.name)},
                            {"m"_json, Value::string(thrown.message)}};
  error.insert(error.end(), thrown.fields.begin(), thrown.fields.end());
  return Value::object(std::move(error));
}

class DemoWorker {
 public:
  void receive(const Value& frame) {
    if (frame["t"].equals("sq")) return steer_stream(frame);
    if (!frame["t"].equals("q")) return;
    try {
      start_call(frame);
    } catch (const Thrown& thrown) {
      send_reply(frame["id"], {"e"_json, error_frame(thrown)});
    }
  }

  bool is_busy() const { return !counts_.empty() || !jobs_.empty(); }

  /// Takes every stream and job one step further.
  void step() {
    for (auto& [id, count] : counts_) step_count(id, count);
    std::erase_if(counts_, [](const auto& entry) { return entry.second.reached == entry.second.last; });
    for (Job& job : jobs_) step_job(job);
    std::erase_if(jobs_, [](const Job& job) { return job.reached == job.last; });
  }

 private:
  struct Count {
    std::int64_t last;
    std::int64_t reached = 0;
    std::int64_t credit = 0;
  };
  struct Job {
    Value request_id;
    Value callback_id;  ///< Undefined if the caller passed no callback.
    std::int64_t last;
    std::int64_t reached = 0;
  };

  void start_call(const Value& frame) {
    const auto [id, op, path, arguments] = frame.pick("id", "op", "p", "a");
    std::string method;
    for (const Value& segment : path.items()) method += concat(method.empty() ? "" : ".", segment.text());
    if (!op.equals("call")) throw Thrown{"TypeError", concat(method, " can only be called")};
    if (method == "count") {
      const auto last = static_cast<std::int64_t>(count_argument(argument_at(arguments, 0), "to", 5));
      const std::string stream = new_id();
      counts_.emplace(stream, Count{last});
      send_reply(id, {"v"_json, Value::object({{"__kkrpc_next_stream__"_json, "async-iterable"_json},
                                               {"id"_json, Value::string(stream)}})});
    } else if (method == "progress") {
      const auto last = static_cast<std::int64_t>(count_argument(argument_at(arguments, 0), "steps", 3));
      const Value callback = arguments.at(1);
      jobs_.push_back(
          {id, callback["__kkrpc_next_arg__"].equals("callback") ? callback["id"] : Value(), last});
    } else {
      send_reply(id, {"v"_json, run_demo_method(method, arguments)});
    }
  }

  void steer_stream(const Value& frame) {
    const auto [id, stream, op, credit] = frame.pick("id", "sid", "op", "n");
    if (!op.equals("pull")) {
      counts_.erase(stream.text());
      return send_stream_frame(id, stream.text(), {});
    }
    const auto found = counts_.find(stream.text());
    if (found != counts_.end()) found->second.credit += credit.as_integer().value_or(1);
  }

  /// Without an item, it ends the stream.
  static void send_stream_frame(const Value& id, const std::string& stream, const Value& item) {
    send_frame({{"t"_json, "sr"_json},
                {"id"_json, id},
                {"sid"_json, Value::string(stream)},
                {"d"_json, Value::boolean(!item.defined())},
                {"v"_json, item}});
  }

  void step_count(const std::string& stream, Count& count) {
    if (count.credit < 1) return;
    --count.credit;
    send_stream_frame(Value::string(new_id()), stream, Value::integer(++count.reached));
    if (count.reached == count.last) send_stream_frame(Value::string(new_id()), stream, {});
  }

  static void step_job(Job& job) {
    ++job.reached;
    if (job.callback_id.defined()) {
      const Value arguments = Value::array({Value::integer(job.reached), Value::integer(job.last)});
      send_frame({{"t"_json, "cb"_json}, {"id"_json, job.callback_id}, {"a"_json, arguments}});
      if (job.reached == job.last)
        send_frame({{"t"_json, "cbr"_json}, {"ids"_json, Value::array({job.callback_id})}});
    }
    if (job.reached == job.last) send_reply(job.request_id, {"v"_json, "done"_json});
  }

  std::string new_id() { return concat("demo-", ++ids_given_); }

  std::map<std::string, Count> counts_;
  std::vector<Job> jobs_;
  std::size_t ids_given_ = 0;
};

/// False if `deadline` came first.
bool await_input(StepClock::time_point deadline) {
  const auto wait = std::chrono::ceil<std::chrono::milliseconds>(deadline - StepClock::now());
  if (wait.count() <= 0) return false;
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
  return std::cin.rdbuf()->in_avail() > 0 || poll(&input, 1, static_cast<int>(wait.count())) > 0;
}

}  // namespace

int demo_worker() {
  // The gateway has applied its own limit; this leaves room for the envelopes that it adds.
  const codec::DepthLimit depth{2 * Limits().depth, Limits().depth};
  std::ios::sync_with_stdio(false);
  DemoWorker worker;
  StepClock::time_point next_step;
  for (std::string line; std::cout.flush();) {
    if (worker.is_busy() && !await_input(next_step)) {
      worker.step();
      next_step = StepClock::now() + kStepInterval;
      continue;
    }
    if (!std::getline(std::cin, line)) break;
    const codec::Decoded frame = codec::decode_json(line, depth);
    if (frame.fault) {
      std::cerr << "skipped a line that is not JSON: " << frame.excerpt << '\n';
    } else {
      worker.receive(frame.message);
    }
  }
  return 0;
}

}  // namespace rpcgate::cli
