#include "gateway/support.hpp"

namespace rpcgate::gateway::test {

TEST_CASE_FIXTURE(GatewayFixture, "a call reaches its route's upstream under the rewritten name") {
  load(with_worker("", "[{match: book.*, upstream: w, rewrite: Books.*}]"));
  const auto caller = connect();
  call(*caller, "book.list", R"({"page":1})");
  const Value request = answer(worker(), "[1]");
  CHECK(request["method"].text() == "Books.list");
  CHECK(request["params"].json() == R"({"page":1})");
  CHECK(caller->take()["result"].json() == "[1]");

  call(*caller, "shelf.list");
  CHECK(code_of(caller->take()) == Code::method_not_found);
  CHECK(worker().sent.empty());
}

TEST_CASE_FIXTURE(GatewayFixture, "a route has only the steps that its keys ask for") {
  load(with_worker(
      "", "[{match: plain, upstream: w}, {match: strict, upstream: w, rate_limit: 1/s, schema: {}}]"));
  const RouteTable& table = router->table();
  CHECK(table.find("strict")->steps.size() == table.find("plain")->steps.size() + 2);
}

TEST_CASE_FIXTURE(GatewayFixture, "a rate limit counts each identity apart, and refills with time") {
  load(with_worker("", "[{match: m, upstream: w, rate_limit: 2/s}]"));
  const auto as = [&](std::string identity) {
    return connect({{Principal::Kind::token, std::move(identity)}});
  };
  const auto ada = as("ada");
  for (const auto& caller : {ada, as("ada"), ada, as("bob")}) call(*caller, "m");
  CHECK(worker().sent.size() == 3);
  CHECK(code_of(ada->take()) == Code::overloaded);

  pass(490ms);
  call(*ada, "m");
  CHECK(code_of(ada->take()) == Code::overloaded);
  pass(10ms);
  call(*ada, "m");
  CHECK(worker().sent.size() == 4);
}

TEST_CASE_FIXTURE(GatewayFixture, "a reload keeps the counts of a rate limit only if it is unchanged") {
  const auto limited = [](std::string_view rate) {
    return with_worker("", concat("[{match: m, upstream: w, rate_limit: ", rate, "}]"));
  };
  load(limited("1/m"));
  const auto caller = connect();
  call(*caller, "m");
  load(limited("1/m"));
  call(*caller, "m");
  CHECK(code_of(caller->take()) == Code::overloaded);
  load(limited("2/m"));
  call(*caller, "m");
  CHECK(worker().sent.size() == 2);
}

TEST_CASE_FIXTURE(GatewayFixture, "the context is the principal's, whatever the caller sends") {
  load(with_worker("context: true"));
  const auto caller = connect({{Principal::Kind::token, "ada", json(R"({"role":"reader"})")}, "10.0.0.7"});
  call(*caller, "m", R"({"_ctx":{"auth":{"role":"admin"}},"page":1})");
  const Value params = worker().take()["params"];
  CHECK(params.members().size() == 3);
  CHECK(params["_ctx"]["auth"].json() == R"({"role":"reader"})");
  CHECK(params["_req"]["remote"].text() == "10.0.0.7");
}

TEST_CASE_FIXTURE(GatewayFixture, "an upstream calls only what its may_call lists") {
  load(with_worker("may_call: [open.*]"));
  call(worker(), "closed.m");
  CHECK(code_of(worker().take()) == Code::forbidden);
  call(worker(), "open.m");
  CHECK(answer(worker(), "7")["method"].text() == "open.m");
  CHECK(worker().take()["result"].json() == "7");
}

TEST_CASE_FIXTURE(GatewayFixture,
                  "a replaced upstream finishes its calls, and new calls go to its successor") {
  load(with_worker(""));
  const auto caller = connect();
  call(*caller, "old");
  load(with_worker("env: {A: b}"));
  call(*caller, "new");
  CHECK(answer(worker(1), "2")["method"].text() == "new");
  pass(1s);
  CHECK(!worker(0).closed);
  CHECK(answer(worker(0), "1")["method"].text() == "old");
  pass(20ms);
  CHECK(worker(0).closed);
  CHECK(caller->take()["result"].json() == "2");
  CHECK(caller->take()["result"].json() == "1");
}

TEST_CASE_FIXTURE(GatewayFixture, "a per-client child belongs to one caller, can call it, and ends with it") {
  load(with_worker("session: per-client") + "limits: {children: 2}");
  CHECK(connector.opened.empty());
  const auto first = connect(), second = connect(), third = connect();
  for (const auto& caller : {first, second, first, third}) call(*caller, "m");
  CHECK(worker(0).sent.size() == 2);
  CHECK(code_of(third->take()) == Code::overloaded);

  call(worker(1), "confirm");
  CHECK(second->take()["method"].text() == "confirm");
  first->hang_up("it left");
  pass(20ms);
  CHECK(worker(0).closed);
  CHECK(!worker(1).closed);
}

TEST_CASE_FIXTURE(GatewayFixture, "way_to finds the name by which a caller reaches an upstream's method") {
  load(with_worker(
      "",
      "[{match: give, upstream: w, rewrite: pay}, {match: v2.hidden, upstream: w, rewrite: other},"
      " {match: v2.*, upstream: w, rewrite: api.*.run}]"));
  const RouteTable& table = router->table();
  const auto name_of_way = [&](std::string_view upstream_name) {
    const auto way = table.way_to(upstream_name, *table.find("give"));
    return way ? way->name : "none";
  };
  CHECK(name_of_way("pay") == "give");
  CHECK(name_of_way("api.list.run") == "v2.list");
  CHECK(name_of_way("api.hidden.run") == "none");
  CHECK(name_of_way("api.run") == "none");
}

}  // namespace rpcgate::gateway::test
