#include "cli/demo/methods.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/text.hpp"

namespace rpcgate::cli {
namespace {

struct Book {
  std::string_view title;
  std::string_view author;
  int year;
};

constexpr auto kBooks = std::to_array<Book>({{"Don Quixote", "Miguel de Cervantes", 1605},
                                             {"Frankenstein", "Mary Shelley", 1818},
                                             {"Jane Eyre", "Charlotte Brontë", 1847},
                                             {"Moby-Dick", "Herman Melville", 1851},
                                             {"Kokoro", "Natsume Sōseki", 1914}});

double number_argument(const Value& argument, std::string_view name) {
  const std::string_view text = argument.json();
  double number = 0;
  if (!argument.is(Kind::number) ||
      std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) {
    throw Thrown{"TypeError", concat(name, " must be a finite number")};
  }
  return number;
}

Value add_numbers(const Value& arguments) {
  const double a = number_argument(argument_at(arguments, 0), "a");
  const double sum = a + number_argument(argument_at(arguments, 1), "b");
  if (!std::isfinite(sum)) throw Thrown{"RangeError", "the sum is too large"};
  std::array<char, 400> digits{};  // Room for any double without an exponent.
  char* end = std::to_chars(digits.data(), digits.data() + digits.size(), sum, std::chars_format::fixed).ptr;
  return Value::from_json({digits.data(), end});
}

Value greet(const Value& arguments) {
  const Value name = argument_at(arguments, 0);
  if (!name.nullish() && !name.is(Kind::string)) throw Thrown{"TypeError", "name must be a string"};
  return Value::string(concat("Hello, ", name.nullish() ? "world" : name.text(), '!'));
}

Value list_books(const Value& arguments) {
  const std::size_t page = count_argument(argument_at(arguments, 0), "page", 1);
  const std::size_t per_page = count_argument(argument_at(arguments, 1), "per_page", kBooks.size());
  std::vector<Value> books;
  for (std::size_t i = (page - 1) * per_page; i < std::min(page * per_page, kBooks.size()); ++i) {
    books.push_back(Value::object({{"title"_json, Value::string(kBooks[i].title)},
                                   {"author"_json, Value::string(kBooks[i].author)},
                                   {"year"_json, Value::integer(kBooks[i].year)}}));
  }
  return Value::array(std::move(books));
}

}  // namespace

Value argument_at(const Value& arguments, std::size_t index) {
  Value argument = arguments.at(index);
  return argument["__kkrpc_next_arg__"].equals("value") ? argument["v"] : argument;
}

std::size_t count_argument(const Value& argument, std::string_view name, std::size_t fallback) {
  if (argument.nullish()) return fallback;
  const std::int64_t count = argument.as_integer().value_or(0);
  if (count < 1 || count > 1000)
    throw Thrown{"RangeError", concat(name, " must be a whole number from 1 to 1000")};
  return static_cast<std::size_t>(count);
}

Value run_demo_method(const std::string& method, const Value& arguments) {
  if (method == "math.add") return add_numbers(arguments);
  if (method == "greet") return greet(arguments);
  if (method == "book.list") return list_books(arguments);
  if (method == "echo") return argument_at(arguments, 0);
  if (method == "fail") {
    throw Thrown{"OutOfStock",
                 "every copy is on loan",
                 {{"code"_json, Value::integer(4711)}, {"back_in_days"_json, Value::integer(3)}}};
  }
  throw Thrown{"Error", concat(method, " is not a function")};
}

}  // namespace rpcgate::cli
