#include "transport/http/server.hpp"

#include <sys/resource.h>

#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

/// Echoes the body in brackets. /refuse answers without reading it, and /hold leaves the answer to the test.
struct ServerFixture : LoopFixture {
  RawSocket connect() {
    if (!server)
      server.emplace(loop, ListenOptions{port, {}, limits, &connections},
                     [this](const Rc<HttpExchange>& exchange) { serve(exchange); });
    return {*this, port->url().port};
  }

  void serve(const Rc<HttpExchange>& exchange) {
    exchange->on_abandoned([this] { ++abandoned; });
    if (exchange->head().path() == "/refuse") return exchange->respond({.status = 403, .body = "[no]"});
    exchange->read_body([this, exchange](std::optional<std::string> body) {
      if (!body) return exchange->respond({.status = 413, .body = "[large]"});
      if (exchange->head().path() == "/hold") return held.push_back(exchange);
      exchange->respond(
          {.status = exchange->head().has_header("x-empty") ? 204U : 200U, .body = concat('[', *body, ']')});
    });
  }

  std::shared_ptr<Port> port = std::make_shared<Port>(loopback());
  Limits limits;
  std::vector<Rc<HttpExchange>> held;
  int abandoned = 0;
  std::optional<HttpServer> server;
};

std::string post(std::string_view path, std::string_view body) {
  return concat("POST ", path, " HTTP/1.1\r\nHost: h\r\nContent-Length: ", body.size(), "\r\n\r\n", body);
}

TEST_CASE_FIXTURE(ServerFixture, "pipelined requests are answered in order") {
  RawSocket client = connect();
  client.send(post("/hold?a=1", "") + "\r\n" + post("/refuse", "unread") +
              post("/", std::string(70'000, 'x')) + post("/", "last"));
  run_until([&] { return !held.empty(); });
  CHECK(held[0]->head().query() == "a=1");
  CHECK(held[0]->head().header("host") == "h");
  CHECK(held[0]->remote_address().starts_with("127.0.0.1:"));
  held[0]->respond({.body = "[first]"});
  for (const char* end : {"[first]", "[no]", "xx]", "[last]"}) CHECK(client.read_through("]").ends_with(end));
  CHECK(abandoned == 0);
}

TEST_CASE_FIXTURE(ServerFixture, "large bodies pass") {
  RawSocket client = connect();
  const std::string body(10 * kMiB, 'x');
  client.send(post("/", body) + post("/", "next"));
  CHECK(client.read_through("]").ends_with(concat('[', body, ']')));
  CHECK(client.read_through("]").ends_with("[next]"));
}

TEST_CASE_FIXTURE(ServerFixture, "HEAD and 204 have no body, and HTTP/1.0 closes unless asked not to") {
  RawSocket client = connect();
  client.send("HEAD / HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET / HTTP/1.0\r\nX-Empty:\r\n\r\n");
  CHECK(contains(client.read_through("\r\n\r\n"), "Content-Length: 2\r\nConnection: keep-alive"));
  const std::string last = client.read_to_end();
  CHECK(last.starts_with("HTTP/1.1 204 No Content\r\n"));
  CHECK(last.ends_with("GMT\r\nConnection: close\r\n\r\n"));
}

TEST_CASE_FIXTURE(ServerFixture, "a client that waits gets 100 or the refusal at once") {
  const std::string rest = " HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n";
  RawSocket client = connect();
  client.send("POST /" + rest);
  CHECK(client.read_through("\r\n\r\n") == "HTTP/1.1 100 Continue\r\n\r\n");
  client.send("hi");
  CHECK(client.read_through("]").ends_with("[hi]"));
  client.send("POST /refuse" + rest);
  CHECK(client.read_to_end().starts_with("HTTP/1.1 403"));
}

TEST_CASE_FIXTURE(ServerFixture, "a refusal reaches a client that is still uploading") {
  limits.message_size = 1000;
  const std::string body(8 * kMiB, 'x');
  for (const std::string& request :
       {post("/", body),
        "POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n800000\r\n" + body}) {
    RawSocket client = connect();
    client.send(request);
    CHECK(client.read_to_end().starts_with("HTTP/1.1 413"));
  }
}

TEST_CASE_FIXTURE(ServerFixture, "bad requests are told why") {
  const std::vector<std::pair<std::string, const char*>> rows{
      {"{\"id\":1}\n", "bad method"},
      {"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "bad Content-Length"},
      {"POST / HTTP/1.1\r\nTransfer-Encoding: gzip\r\n\r\n", "bad Transfer-Encoding"},
      {"POST / HTTP/1.1\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n", "bad Transfer-Encoding"},
      {"POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n", "bad chunk"},
      {"POST / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n1;" + std::string(50'000, 'x'),
       "chunk"},
      {"GET / HTTP/1.1\r\nX: " + std::string(50'000, 'x'), "past 32KiB"}};
  for (const auto& [request, cause] : rows) {
    RawSocket client = connect();
    client.send(request);
    const std::string answer = client.read_to_end();
    CHECK(answer.starts_with("HTTP/1.1 4"));
    CHECK_MESSAGE(contains(answer, cause), answer);
  }
}

TEST_CASE_FIXTURE(ServerFixture, "stalled requests and idle connections end, and pending answers do not") {
  limits.request_timeout = limits.idle_timeout = 200ms;
  RawSocket waiting = connect();
  waiting.send(post("/hold", ""));
  for (const char* request : {"GET / HT", "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 5\r\n\r\nab"}) {
    RawSocket client = connect();
    client.send(request);
    CHECK(client.read_to_end().starts_with("HTTP/1.1 408"));
  }
  CHECK(abandoned == 1);
  held.at(0)->respond({.body = "[late]"});
  CHECK(waiting.read_to_end().ends_with("[late]"));
}

TEST_CASE_FIXTURE(ServerFixture, "a client that leaves abandons its exchange") {
  RawSocket client = connect();
  client.send(post("/hold", ""));
  run_until([&] { return !held.empty(); });
  client.close();
  run_until([&] { return abandoned == 1; });
  held[0]->respond({});
}

TEST_CASE_FIXTURE(ServerFixture, "the last answer outlives the server") {
  RawSocket client = connect();
  client.send(post("/hold", ""));
  run_until([&] { return !held.empty(); });
  server->stop_keep_alive();
  held[0]->respond({.body = std::string(8 * kMiB, 'x') + "end"});
  server.reset();
  const std::string answer = client.read_to_end();
  CHECK(contains(answer, "Connection: close"));
  CHECK(answer.ends_with("end"));
}

TEST_CASE_FIXTURE(ServerFixture, "accepting resumes after descriptors have run out") {
  RawSocket first = connect();
  first.send(post("/", "warm"));
  first.read_through("]");
  RawSocket client = connect();
  client.send(post("/", "hi"));
  rlimit normal{};
  getrlimit(RLIMIT_NOFILE, &normal);
  const rlimit none{.rlim_cur = static_cast<rlim_t>(Descriptor(dup(0)).get()), .rlim_max = normal.rlim_max};
  setrlimit(RLIMIT_NOFILE, &none);
  run_for(20ms);
  setrlimit(RLIMIT_NOFILE, &normal);
  CHECK(client.read_through("]").ends_with("[hi]"));
}

TEST_CASE_FIXTURE(ServerFixture, "a streamed answer leaves piece by piece, and keeps its connection") {
  RawSocket client = connect();
  client.send(post("/hold", ""));
  run_until([&] { return !held.empty(); });
  held[0]->begin_stream({.content_type = "text/event-stream"}, {});
  CHECK(contains(client.read_through("\r\n\r\n"), "Transfer-Encoding: chunked"));
  held[0]->write_stream("");
  held[0]->write_stream("0123456789");
  CHECK(client.read_through("9\r\n") == "a\r\n0123456789\r\n");
  held[0]->end_stream();
  CHECK(client.read_through("\r\n\r\n") == "0\r\n\r\n");
  client.send(post("/", "next"));
  CHECK(client.read_through("]").ends_with("[next]"));
}

TEST_CASE_FIXTURE(ServerFixture, "a streamed answer hears when its reader catches up, and when it leaves") {
  RawSocket client = connect();
  client.send(post("/hold", ""));
  run_until([&] { return !held.empty(); });
  int drains = 0;
  held[0]->begin_stream({}, [&] { ++drains; });
  held[0]->write_stream(concat(std::string(kMiB, 'x'), '!'));
  CHECK(held[0]->stream_backlog() > Channel::kCongestedBacklog);
  client.read_through("!");
  CHECK(drains == 1);
  client.close();
  run_until([&] { return abandoned == 1; });
}

TEST_CASE_FIXTURE(ServerFixture, "a streamed answer that falls short of its length closes the connection") {
  RawSocket client = connect();
  client.send(post("/hold", ""));
  run_until([&] { return !held.empty(); });
  held[0]->begin_stream({}, {}, 10);
  held[0]->write_stream("short");
  held[0]->end_stream();
  CHECK(client.read_to_end().ends_with("Content-Length: 10\r\n\r\nshort"));
}

TEST_CASE_FIXTURE(ServerFixture, "a taken port is named") {
  const RawListener other(*this);
  CHECK_THROWS_WITH(Port(loopback(other.port())),
                    concat("cannot listen on 127.0.0.1:", other.port(), ": Address already in use").c_str());
}

}  // namespace
}  // namespace rpcgate::transport::test
