#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

std::string with_argument(const std::string& argument) {
  return "upstreams:\n  w: {dialect: kkrpc, command: [cat, '" + argument + "']}\n";
}

std::string expanded(const std::string& argument) {
  const Variables variables{{"A", "1"}, {"EMPTY", ""}, {"ODD", "x'], b: ${A} #\n- y"}};
  return load(with_argument(argument), variables).upstreams.at(0).command->argv.at(1);
}

TEST_CASE("variables are expanded in values") {
  CHECK(expanded("<${A}${A}>") == "<11>");
  CHECK(expanded("${A:-2} ${B:-a:-b} ${EMPTY:-3} ${EMPTY}${B:-}") == "1 a:-b 3 ");
  CHECK(expanded("$${A} $A $$ $") == "${A} $A $$ $");
  CHECK(load("limits:\n  depth: ${D}", {{"D", "9"}}).limits.depth == 9);
}

TEST_CASE("a variable's value is never read as YAML or expanded again") {
  CHECK(expanded("${ODD}") == "x'], b: ${A} #\n- y");
}

TEST_CASE("keys and comments are not expanded") {
  CHECK(load("# ${UNSET}\nupstreams:\n  '${UNSET}': {dialect: kkrpc, command: [a]}").upstreams.at(0).name ==
        "${UNSET}");
}

TEST_CASE("bad references are refused") {
  check_refusals({
      {with_argument("${UNSET}"), "2:38", "variable UNSET is not set"},
      {with_argument("${A"), "2:38", "never closed"},
      {with_argument("${}"), "2:38", "write a variable as"},
      {with_argument("${A-b}"), "2:38", "write a variable as"},
      {with_argument("${A:-${B}}"), "2:38", "write a variable as"},
      {"upstreams:\n  w: {command: [${A}]}", "2", "quote a value that holds ${NAME}"},
  });
}

TEST_CASE("errors do not show what a variable holds") {
  const std::string listener = "listeners:\n  - url: http://127.0.0.1:1\n    ";
  const std::string route = kUpstream + "routes:\n  - upstream: w\n    ";
  for (const std::string& text : std::vector<std::string>{
           "debug: ${S}", "log: ${S}", "log:\n  level: ${S}", "limits:\n  depth: ${S}",
           "limits:\n  send_buffer: ${S}", "limits:\n  idle_timeout: ${S}", "listeners:\n  - url: ${S}://a",
           listener + "origins: ['${S}']", listener + "hosts: ['${S}']",
           "upstreams:\n  w: {dialect: '${S}', command: [a]}",
           "upstreams:\n  w: {dialect: kkrpc, command: '${S}'}",
           "upstreams:\n  w: {dialect: kkrpc, url: '${S}://a'}",
           kUpstream + "routes:\n  - {match: a, upstream: '${S}'}", route + "match: ${S}*b",
           route + "match: ${S}\n  - {upstream: w, match: '${S}'}",
           route + "match: a\n    params: ['${S}', '${S}']"}) {
    const std::string error = error_of(text, {{"S", "hunter2!"}});
    INFO(error);
    CHECK(error.find("${S}") != std::string::npos);
    CHECK(error.find("hunter2") == std::string::npos);
  }
}

}  // namespace
}  // namespace rpcgate::config::test
