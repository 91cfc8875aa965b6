#include <deque>
#include <random>

#include "core/queue.hpp"
#include "core/support.hpp"

namespace rpcgate::testing {
namespace {

TEST_CASE("indexed reads agree with plain ones, in slices and trees of any size") {
  std::mt19937 random(11);
  for (const std::size_t count : {0U, 3U, 500U}) {
    std::string members;
    std::string items;
    for (std::size_t i = 0; i < count; ++i) {
      const std::string_view comma = i == 0 ? "" : " , ";
      const std::string value = concat(R"({"at":[)", i, "]}");
      // Names repeat, in two spellings.
      members += concat(comma, random() % 2 == 0 ? R"("k)" : R"("\u006b)", random() % count, "\": ", value);
      items += concat(comma, value);
    }
    const Value object = json('{' + members + '}');
    const Value array = json('[' + items + ']');
    const Value object_tree = Value::object(object.members());
    const Value array_tree = Value::array(array.items());
    CHECK(array.indexed_size() == count);
    CHECK(array_tree.indexed_size() == count);
    CHECK(object.indexed_size() == 0);
    for (std::size_t i = 0; i <= count; ++i) {
      const std::string name = concat('k', i);
      CHECK(object.indexed_member(name).json() == object[name].json());
      CHECK(object_tree.indexed_member(name).json() == object[name].json());
      CHECK(array.indexed_at(i).json() == array.at(i).json());
      CHECK(array_tree.indexed_at(i).json() == array.at(i).json());
    }
  }
}

TEST_CASE("a queue gives its items in order, however pushes and pops alternate") {
  std::mt19937 random(11);
  Queue<int> queue;
  std::deque<int> model;
  for (int i = 0; i < 6000; ++i) {
    const bool grows = i < 2000 || i > 5000;
    if (model.empty() || random() % 4 < (grows ? 3U : 1U)) {
      queue.push(i);
      model.push_back(i);
    } else {
      CHECK(queue.pop() == model.front());
      model.pop_front();
    }
  }
  CHECK(queue.pop_all() == std::vector(model.begin(), model.end()));
  CHECK(queue.empty());
}

}  // namespace
}  // namespace rpcgate::testing
