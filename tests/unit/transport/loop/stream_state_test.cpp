#include <doctest/doctest.h>

#include "transport/loop/stream_state.hpp"

namespace rpcgate::transport {
namespace {

using AfterFlush = StreamState::AfterFlush;
using Report = StreamState::Report;
constexpr std::size_t kCongested = Channel::kCongestedBacklog + 1;

TEST_CASE("a stream schedules one flush at a time, and none while the kernel is full") {
  StreamState state(StreamKind::tcp);
  CHECK(state.request_flush(1));
  CHECK_FALSE(state.request_flush(2));
  CHECK(state.flushed(1) == AfterFlush::nothing);
  CHECK(state.interest(true) == Interest{.read = true, .write = true});
  CHECK_FALSE(state.request_flush(2));
  CHECK(state.flushed(0) == AfterFlush::nothing);
  CHECK(state.interest(true) == Interest{.read = true});
  CHECK(state.request_flush(1));
}

TEST_CASE("a congested stream reports its drain once, at half the mark") {
  StreamState state(StreamKind::tcp);
  state.request_flush(kCongested);
  CHECK(state.flushed(Channel::kCongestedBacklog / 2 + 1) == AfterFlush::nothing);
  CHECK(state.flushed(Channel::kCongestedBacklog / 2) == AfterFlush::report_drain);
  CHECK(state.flushed(0) == AfterFlush::nothing);
}

TEST_CASE("the end of input waits for a pause to end, and a failure does not") {
  StreamState state(StreamKind::tcp);
  state.pause();
  state.end_input();
  CHECK(state.take_report() == Report::nothing);
  state.resume();
  CHECK(state.take_report() == Report::input_end);
  CHECK(state.take_report() == Report::nothing);
  state.pause();
  state.fail();
  CHECK(state.take_report() == Report::failure);
  CHECK_FALSE(state.interest(true));
  CHECK_FALSE(state.close());
}

TEST_CASE("how a stream closes depends on its kind, its input and the wish for a reset") {
  const auto closing = [](StreamKind kind, bool input_ended, bool reset) {
    StreamState state(kind);
    if (input_ended) state.end_input();
    if (reset) state.reset_on_close();
    REQUIRE(state.close());
    CHECK_FALSE(state.takes_output());
    CHECK(state.flushed(1) == AfterFlush::await_reader);
    return state.flushed(0);
  };
  CHECK(closing(StreamKind::tcp, false, false) == AfterFlush::linger);
  CHECK(closing(StreamKind::tcp, true, false) == AfterFlush::finish);
  CHECK(closing(StreamKind::tcp, true, true) == AfterFlush::reset);
  CHECK(closing(StreamKind::unix_socket, false, true) == AfterFlush::linger);
  CHECK(closing(StreamKind::pipe_writer, false, false) == AfterFlush::finish);
}

TEST_CASE("a paused socket is watched until it hangs up, and again when it resumes") {
  StreamState state(StreamKind::unix_socket);
  state.pause();
  CHECK(state.interest(true) == Interest());
  CHECK_FALSE(state.hang_up());
  CHECK_FALSE(state.interest(true));
  state.resume();
  CHECK(state.interest(true) == Interest{.read = true});
}

}  // namespace
}  // namespace rpcgate::transport
