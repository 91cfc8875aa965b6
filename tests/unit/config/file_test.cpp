#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <random>
#include <set>
#include <sstream>

#include "codec/json.hpp"
#include "config/support.hpp"

namespace rpcgate::config::test {
namespace {

namespace fs = std::filesystem;

fs::path project_file(const char* relative) {
  return fs::path(__FILE__).parent_path() / "../../.." / relative;
}

std::string contents_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

template <class Text>
std::string bytes_of(const Text& text, bool big_endian) {
  std::string bytes;
  for (const auto unit : text) {
    for (std::size_t i = 0; i < sizeof unit; ++i)
      bytes += static_cast<char>(unit >> (8 * (big_endian ? sizeof unit - 1 - i : i)));
  }
  return bytes;
}

std::string error_of_file(const std::string& path) {
  try {
    load_file(path);
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

TEST_CASE("a config loads the same however it was saved") {
  const std::string plain = "upstreams:\n  w: {dialect: kkrpc, command: [ñ語🚀]}\n";
  const std::u16string utf16 = u"upstreams:\r\n  w: {dialect: kkrpc, command: [ñ語🚀]}\r\n";
  const std::u32string utf32 = U"\uFEFFupstreams:\n  w: {dialect: kkrpc, command: [ñ語🚀]}";
  for (const std::string& saved : std::vector<std::string>{
           "\xEF\xBB\xBF" + plain, "upstreams:\r  w: {dialect: kkrpc, command: [ñ語🚀]}\r",
           "---\n" + plain + "...\n", bytes_of(utf16, false), bytes_of(utf16, true),
           bytes_of(u"\uFEFF" + utf16, false), bytes_of(u"\uFEFF" + utf16, true), bytes_of(utf32, false),
           bytes_of(utf32, true),
           "{\n\t\"upstreams\": {\n\t\t\"w\":{\"dialect\":\"kkrpc\",\"command\":[\"ñ語🚀\"]}\n\t}\n}",
           R"({"upstreams": {"w": {"command": ["\u00f1\u8a9e\ud83d\ude80"], "dialect": "kkrpc"}}})"}) {
    INFO(saved);
    CHECK(load(saved).upstreams == load(plain).upstreams);
  }
}

TEST_CASE("positions count lines and characters of the decoded text") {
  CHECK(error_of(bytes_of(std::u16string(u"\uFEFF# é\r\nupstreams: {語: {x: 1}}"), false))
            .starts_with("c.yaml:2:17: "));
}

TEST_CASE("text that is not one YAML map is refused") {
  check_refusals({
      {"", "1:1", "empty"},
      {"# only a comment\n", "1:1", "empty"},
      {"- a", "1:1", "expected a map"},
      {"debug: true\n---\ndebug: false", "2:1", "first YAML document"},
      {"routes: []\ndebug: true\nroutes: []", "3:1", R"(duplicate key "routes"; the first is on line 1)"},
      {R"({"log": {"level": "info", "level": "debug"}})", "1:27", "duplicate key"},
      {"log:\n\tlevel: info", "2", "indented with a tab"},
      {"log:\n  \tlevel: info", "2", "indented with a tab"},
      {"upstreams:\n  w:\n    dialect: kkrpc\n\tcommand: [a]", "4", "indented with a tab"},
      {"debug: true\nlog: \"abc\nroutes: []\n", "2:6", "never closed"},
      {"routes:\n  - match: *\n", "2", R"(as in "*")"},
      {"log: {level: info\n\n", "1", "closing bracket"},
      {"```yaml\ndebug: true\n```", "1:1", "Markdown fence"},
      {"debug: true\nlog:\u00A0{}\nroutes: []", "2", "no-break space"},
      {"{\n  // why\n  \"debug\": true\n}", "2:3", "not //"},
      {"debug: !env X", "1:8", "a tag means nothing here"},
      {"[a]: b", "1:1", "a key must be a name"},
      {"debug: true\n# caf\xE9\n", "2:6", "save the file as UTF-8"},
      {"debug: true\n\x04routes: x", "2:1", "control character"},
      {std::string("d\0e\0b", 5), "1:3", "not valid UTF-16"},
      {std::string(100, '[') + std::string(100, ']'), "1:65", "nested deeper"},
  });
}

TEST_CASE("anchors and merge keys share settings") {
  const Config config = load(R"(
upstreams:
  a: &a {dialect: kkrpc, command: &command [node, w.mjs], instances: 2}
  b: &b {instances: 3, <<: *a, timeout: 1s}
  c: {<<: [*a, *b], dialect: xrpc}
  d: {dialect: kkrpc, command: *command}
)");
  REQUIRE(config.upstreams.size() == 4);
  CHECK(config.upstreams[1].instances == 3);
  CHECK(config.upstreams[2].instances == 2);
  CHECK(config.upstreams[2].timeout == std::chrono::seconds(1));
  CHECK(config.upstreams[2].wire.dialect->name == "xrpc");
  CHECK(config.upstreams[3].command == config.upstreams[0].command);
}

TEST_CASE("aliases are bounded") {
  std::string bomb = "a0: &a0 [x, x]\n";
  for (int i = 1; i < 80; ++i) bomb += concat('a', i, ": &a", i, " [*a", i - 1, ", *a", i - 1, "]\n");
  CHECK(error_of(bomb).find("aliases expand to more than") != std::string::npos);
  check_refusals({
      {"routes: &r [*r]", "1:13", "inside the value that it names"},
      {"log: {<<: 5}", "1:7", "merges a map"},
      {"log: *nowhere", "1:6", "anchor"},
  });
}

TEST_CASE("paths start at the file's folder") {
  const fs::path folder = fs::canonical(fs::temp_directory_path()) / concat("rpcgate-config-", getpid());
  fs::create_directory(folder);
  std::ofstream(folder / "c.yaml") << kUpstream;
  CHECK(load_file(fs::relative(folder / "c.yaml")).upstreams.at(0).command->cwd == folder.string());
  fs::remove_all(folder);
}

TEST_CASE("a file that cannot be read is refused") {
  CHECK(error_of_file("/no/such.yaml") ==
        "/no/such.yaml:1:1: cannot read the config file: No such file or directory");
  CHECK(error_of_file("/") == "/:1:1: cannot read the config file: Is a directory");
  CHECK(error_of_file("/dev/zero") == "/dev/zero:1:1: cannot read the config file: it is larger than 16MiB");
}

TEST_CASE("the reference config loads, and it and the manual show every key") {
  const std::string reference = contents_of(project_file("config/reference.yaml"));
  const std::string manual = contents_of(project_file("docs/configuration.md"));
  CHECK(load(reference).limits == Limits());
  for (const auto& section : known_keys()) {
    for (const std::string_view key : section.second) {
      INFO(std::string(key));
      CHECK(reference.find(concat(key, ':')) != std::string::npos);
      CHECK(manual.find(concat("| `", key, "` |")) != std::string::npos);
    }
  }
}

TEST_CASE("the config's JSON Schema has the loader's keys, dialects and codecs") {
  const Value schema =
      codec::decode_json(contents_of(project_file("config/rpcgate.schema.json")), {64, 64}).message;
  using Names = std::set<std::string, std::less<>>;
  for (const auto& [section, keys] : known_keys()) {
    Names described;
    const Value part = section.empty() ? schema : schema["definitions"][section];
    for (const Member& property : part["properties"].members()) described.insert(property.name.text());
    INFO(std::string(section));
    CHECK(described == Names(keys.begin(), keys.end()));
  }
  const auto choices = [&](std::string_view definition) {
    Names names;
    for (const Value& name : schema["definitions"][definition]["anyOf"].at(0)["enum"].items())
      names.insert(name.text());
    return names;
  };
  Names dialects;
  for (const dialect::Dialect& each : dialect::all_dialects()) dialects.emplace(each.name);
  CHECK(choices("dialect") == dialects);
  Names codecs;
  for (const codec::Codec* each : codec::all_codecs()) codecs.emplace(each->name);
  CHECK(choices("codec") == codecs);
}

TEST_CASE("a damaged config loads or gives a config error") {
  const std::string reference = contents_of(project_file("config/reference.yaml"));
  constexpr std::string_view kSyntax = "\n\t :-,[]{}\"'\\&*!|>$#?%<\xC3";
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 500; ++round) {
    std::string text = reference;
    for (int edit = 0; edit < 6; ++edit)
      text.replace(random() % text.size(), random() % 3, 1, kSyntax[random() % kSyntax.size()]);
    refused += error_of(text).starts_with("c.yaml:") ? 1 : 0;  // Any other exception fails the test.
  }
  CHECK(refused > 100);
}

}  // namespace
}  // namespace rpcgate::config::test
