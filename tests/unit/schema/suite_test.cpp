// The JSON Schema project's own test suite. docs/validation.md states these counts.

#include <filesystem>
#include <fstream>
#include <sstream>

#include "codec/json.hpp"
#include "schema/format.hpp"
#include "schema/support.hpp"

namespace rpcgate::schema {
namespace {

namespace fs = std::filesystem;

struct Tally {
  int passed = 0;
  int remote = 0;
  int unknown_format = 0;
  int differs = 0;

  std::string text() const {
    return concat(passed, " pass, ", remote, " remote, ", unknown_format, " unknown format, ", differs,
                  " differ");
  }
};

/// Where the drafts disagree, the later one holds.
bool differs_on_purpose(const Value& schema, const std::string& description) {
  return description == "ref valid, maxItems ignored" ||
         description == "a float is not an integer even without fractional part" ||
         schema["contentEncoding"].defined() || schema["contentMediaType"].defined();
}

void run_group(const Value& group, Tally& tally) {
  const std::vector<Value> tests = group["tests"].items();
  std::shared_ptr<const Validator> validator;
  try {
    validator = compile_json_schema(group["schema"].json());
  } catch (const std::invalid_argument& error) {
    const std::string cause = error.what();
    CHECK_MESSAGE(cause.find("nothing is fetched") != std::string::npos, cause);
    tally.remote += static_cast<int>(tests.size());
    return;
  }
  for (const Value& test : tests) {
    const std::string description = test["description"].text();
    const bool agrees = validator->check(test["data"]).empty() == test["valid"].is_true();
    const Value format = group["schema"]["format"];
    if (!agrees && !test["valid"].is_true() && format.defined() && !format_rule(format.text())) {
      ++tally.unknown_format;
      continue;
    }
    CHECK_MESSAGE((agrees || differs_on_purpose(group["schema"], description)), description, ": ",
                  test["data"].json());
    ++(agrees ? tally.passed : tally.differs);
  }
}

std::string run_draft(const std::string& draft) {
  const fs::path suite = JSON_SCHEMA_TEST_SUITE;
  Tally tally;
  for (const fs::directory_entry& file : fs::recursive_directory_iterator(suite / "tests" / draft)) {
    if (file.path().extension() != ".json") continue;
    INFO(file.path().string());
    std::ostringstream text;
    text << std::ifstream(file.path()).rdbuf();
    const codec::Decoded groups = codec::decode_json(text.str(), {64, 64});
    REQUIRE(!groups.fault);
    for (const Value& group : groups.message.items()) run_group(group, tally);
  }
  return tally.text();
}

TEST_CASE("json-schema-test-suite, with its optional cases") {
  CHECK(run_draft("draft4") == "352 pass, 19 remote, 1 unknown format, 2 differ");
  CHECK(run_draft("draft6") == "481 pass, 19 remote, 2 unknown format, 1 differ");
  CHECK(run_draft("draft7") == "529 pass, 19 remote, 13 unknown format, 5 differ");
}

}  // namespace
}  // namespace rpcgate::schema
