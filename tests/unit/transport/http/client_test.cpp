#include "transport/http/client.hpp"

#include "transport/support.hpp"

namespace rpcgate::transport::test {
namespace {

using Outcome = HttpReply::Outcome;

constexpr std::string_view kOk = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

struct ClientFixture : LoopFixture {
  void post(HttpPost request = {.target = "/m", .content_type = "text/plain", .body = "[body]"}) {
    reply.reset();
    operation = client.post(std::move(request), [this](HttpReply result) {
      operation.reset();
      reply = std::move(result);
    });
  }

  HttpReply await_reply() {
    run_until([&] { return reply.has_value(); });
    return *reply;
  }

  RawSocket accept_request() {
    RawSocket connection = server.accept();
    connection.read_through("[body]");
    return connection;
  }

  /// Makes a call and returns its connection, which has then been seen to stay open far longer than it idles.
  RawSocket kept_connection() {
    post();
    RawSocket connection = accept_request();
    const OperationHandle second = client.post({.body = "[body]"}, [](const HttpReply&) {});
    elder.emplace(accept_request());
    connection.send(kOk.substr(0, 1));
    elder->send(kOk);
    run_for(400ms);
    connection.send(kOk.substr(1));
    await_reply();
    return connection;
  }

  RawListener server{*this};
  HttpClient client{loop, loopback(server.port()), {.message_size = 1000}};
  std::optional<RawSocket> elder;
  OperationHandle operation;
  std::optional<HttpReply> reply;
};

TEST_CASE_FIXTURE(ClientFixture, "replies of every shape are read") {
  for (const char* text :
       {"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nA: b\r\n\r\nHTTP/1.1 201 OK\r\nContent-Length: "
        "2\r\n\r\nok",
        "HTTP/1.1 201 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\no\r\n1\r\nk\r\n0\r\n\r\n",
        "HTTP/1.0 201 OK\r\n\r\nok"}) {
    post();
    accept_request().send(text);
    CHECK(await_reply().outcome == Outcome::answered);
    CHECK(reply->status == 201);
    CHECK(reply->body == "ok");
  }
}

TEST_CASE_FIXTURE(ClientFixture, "bad replies name their cause") {
  const std::vector<std::tuple<std::string, Outcome, const char*>> rows{
      {"SSH-2.0-OpenSSH\r\n", Outcome::lost, "malformed"},
      {"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nok", Outcome::lost, "closed"},
      {"HTTP/1.1 200 OK\r\nContent-Length: 1001\r\n\r\n", Outcome::too_large, "message_size"},
      {"HTTP/1.0 200 OK\r\n\r\n" + std::string(1001, 'x'), Outcome::too_large, "message_size"}};
  for (const auto& [text, outcome, cause] : rows) {
    post();
    accept_request().send(text);
    CHECK(await_reply().outcome == outcome);
    CHECK(contains(reply->error, cause));
  }
}

TEST_CASE_FIXTURE(ClientFixture, "a server that is down has seen nothing") {
  std::optional<std::string> probed;
  HttpClient named(loop, {Scheme::http, "localhost", server.port(), ""}, {});
  const OperationHandle probe = named.probe([&](std::string_view error) { probed = error; });
  run_until([&] { return probed.has_value(); });
  CHECK(*probed == "");

  server.close();
  post();
  CHECK(await_reply().outcome == Outcome::unsent);
  CHECK(contains(reply->error, "Connection refused"));
}

TEST_CASE_FIXTURE(ClientFixture, "a request that was read is not sent again") {
  RawSocket connection = kept_connection();
  post();
  CHECK(connection.read_through("[body]") ==
        concat("POST /m HTTP/1.1\r\nHost: 127.0.0.1:", server.port(),
               "\r\nUser-Agent: rpcgate\r\nAccept: */*\r\nAccept-Encoding: gzip, deflate"
               "\r\nContent-Type: text/plain\r\nContent-Length: 6\r\n\r\n[body]"));
  SUBCASE("close") { connection.close(); }
  SUBCASE("reset") { connection.reset(); }
  CHECK(await_reply().outcome == Outcome::lost);
  CHECK(!server.try_accept());
}

TEST_CASE_FIXTURE(ClientFixture, "a request that crosses the server's close goes on a new connection") {
  RawSocket connection = kept_connection();
  post();
  // The request leaves when the loop next runs.
  connection.close();
  RawSocket fresh = accept_request();
  fresh.send(kOk);
  CHECK(await_reply().body == "ok");
}

TEST_CASE_FIXTURE(ClientFixture,
                  "a connection is not reused at an age that the server has not been seen to allow") {
  post();
  RawSocket first = accept_request();
  first.send(kOk);
  await_reply();
  run_for(100ms);
  post();
  accept_request().send(kOk);
  CHECK(await_reply().body == "ok");
}

struct ResendFixture : ClientFixture {
  static constexpr std::size_t kLarge = 100 * kKiB;

  /// It posts from the handler of another reply. The clock stands still there, so reuse is certain.
  RawSocket post_large_on_kept_connection(bool owner_resends) {
    const OperationHandle first =
        client.post({.target = "/m", .body = "[body]"}, [&](const HttpReply&) { post_large(owner_resends); });
    RawSocket connection = accept_request();
    connection.send(kOk);
    run_until([&] { return operation != nullptr; });
    return connection;
  }

  void post_large(bool owner_resends) {
    post({.target = "/m",
          .body = std::string(kLarge - 6, 'x') + "[body]",
          .payer = payer,
          .owner_resends = owner_resends,
          .on_sent = [this] { is_sent = true; }});
  }

  Rc<MemoryHolder> payer = make_rc<MemoryHolder>(loop.memory());
  bool is_sent = false;
};

TEST_CASE_FIXTURE(ResendFixture, "on a new connection, a body counts against its payer until it is written") {
  post_large(false);
  CHECK(payer->bytes() >= kLarge);
  const RawSocket connection = accept_request();
  CHECK(is_sent);
  CHECK(payer->bytes() == 0);
}

TEST_CASE_FIXTURE(ResendFixture, "the copy for a resend counts against its payer until the reply begins") {
  RawSocket connection = post_large_on_kept_connection(false);
  connection.read_through("[body]");
  CHECK(payer->bytes() == kLarge);
  CHECK(!is_sent);
  connection.send("H");
  run_until([&] { return is_sent; });
  CHECK(payer->bytes() == 0);
}

TEST_CASE_FIXTURE(ResendFixture, "no copy is kept of a large body that its owner can make anew") {
  RawSocket connection = post_large_on_kept_connection(true);
  connection.read_through("[body]");
  CHECK(payer->bytes() == 0);
  CHECK(!is_sent);
}

TEST_CASE_FIXTURE(ResendFixture, "a large body that crosses the server's close is left to its owner") {
  std::optional<RawSocket> connection;
  const OperationHandle first = client.post({.target = "/m", .body = "[body]"}, [&](const HttpReply&) {
    post_large(true);
    connection->close();
  });
  connection.emplace(accept_request());
  connection->send(kOk);
  CHECK(await_reply().outcome == Outcome::stale);
  CHECK(!is_sent);
  CHECK(!server.try_accept());
}

TEST_CASE_FIXTURE(ClientFixture, "cancelling a post closes its connection") {
  post();
  RawSocket connection = accept_request();
  operation.reset();
  CHECK(connection.read_to_end() == "");
  CHECK(!reply);
}

}  // namespace
}  // namespace rpcgate::transport::test
