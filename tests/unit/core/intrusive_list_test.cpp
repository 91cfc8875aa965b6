#include "core/intrusive_list.hpp"

#include <doctest/doctest.h>

#include <memory>
#include <string>

namespace rpcgate::testing {
namespace {

struct Letter : IntrusiveList<Letter>::Hook {
  explicit Letter(char given) : value(given) {}
  char value;
};

TEST_CASE("an intrusive list keeps its order as items leave from any place") {
  IntrusiveList<Letter> list;
  const auto spelled = [&] {
    std::string text;
    list.for_each([&](const Letter& letter) { text += letter.value; });
    CHECK(text.size() == list.size());
    return text;
  };
  Letter first('a');
  auto middle = std::make_unique<Letter>('b');
  Letter last('c');
  for (Letter* letter : {&first, middle.get(), &last}) list.push_back(*letter);
  middle.reset();
  CHECK(spelled() == "ac");
  first.unlink();
  list.push_back(first);
  CHECK(spelled() == "ca");
  first.unlink();
  first.unlink();
  CHECK(spelled() == "c");
}

}  // namespace
}  // namespace rpcgate::testing
