#include "api/catalogue.hpp"

#include <doctest/doctest.h>

#include <random>

namespace rpcgate::api {
namespace {

Catalogue catalogue_of(const std::vector<std::string>& spellings) {
  std::vector<Method> methods;
  for (const std::string& spelling : spellings) {
    const bool is_prefix = spelling.ends_with('*');
    methods.push_back({.match = {spelling.substr(0, spelling.find('*')), is_prefix}});
  }
  return Catalogue(std::move(methods));
}

TEST_CASE("a name finds its exact match, or else its longest prefix") {
  const Catalogue catalogue = catalogue_of({"book.get", "book.admin.*", "book.*", "*"});
  CHECK(catalogue.find("book.get") == 0);
  CHECK(catalogue.find("book.admin.drop") == 1);
  CHECK(catalogue.find("book.admin.") == 1);
  CHECK(catalogue.find("book.admin") == 2);
  CHECK(catalogue.find("book.getAll") == 2);
  CHECK(catalogue.find("Book.get") == 3);
  CHECK(catalogue.find("") == 3);
}

TEST_CASE("a name that matches no method finds nothing") {
  const Catalogue catalogue = catalogue_of({"add", "book.*"});
  for (const char* name : {"", "ad", "adds", "book", "*"}) CHECK_FALSE(catalogue.find(name));
  CHECK_FALSE(catalogue_of({}).find("add"));
}

TEST_CASE("the listing keeps the config's order, and each method knows its place") {
  const Catalogue catalogue = catalogue_of({"z", "a.*", "m"});
  std::string listed;
  for (const Method* method : catalogue.listing())
    listed += method->match.spelling() + '@' + std::to_string(method->signature.index) + ' ';
  CHECK(listed == "z@0 a.*@1 m@2 ");
}

TEST_CASE("a catalogue that was moved still finds its methods") {
  std::optional<Catalogue> first = catalogue_of({"a", "b*"});
  const Catalogue second = std::move(*first);
  first.reset();
  CHECK(second.find("a") == 0);
  CHECK(second.find("bc") == 1);
}

TEST_CASE("the lookup agrees with trying each pattern in order") {
  const Catalogue catalogue = catalogue_of({"a", "ab", "bab", "abb*", "ab*", "bb*", "aaaa*"});
  const std::span<const Method> methods = catalogue.methods();
  std::mt19937 random(1);
  for (int round = 0; round < 500; ++round) {
    std::string name(random() % 6, 'a');
    for (char& letter : name) letter = "ab"[random() % 2];
    const auto first =
        std::ranges::find_if(methods, [&](const Method& each) { return each.match.matches(name); });
    CAPTURE(name);
    CHECK(catalogue.find(name).value_or(methods.size()) == static_cast<std::size_t>(first - methods.begin()));
  }
}

}  // namespace
}  // namespace rpcgate::api
