#include "schema/fragment.hpp"

#include <algorithm>
#include <charconv>
#include <set>

#include "codec/json.hpp"
#include "core/rewrite.hpp"
#include "schema/decimal.hpp"

namespace rpcgate::schema {
namespace {

constexpr std::size_t kDeepestSchema = 256;

std::string unescape_token(std::string_view token) {
  std::string name;
  for (std::size_t at = 0; at < token.size(); ++at) {
    const std::string_view pair = token.substr(at, 2);
    name += pair == "~1" ? '/' : token[at];
    if (pair == "~0" || pair == "~1") ++at;
  }
  return name;
}

}  // namespace

Fragment Fragment::parse(std::string_view json) {
  codec::Decoded decoded = codec::decode_json(std::string(json), {kDeepestSchema, kDeepestSchema});
  if (!decoded.fault) return {std::move(decoded.message), "#"};
  throw std::invalid_argument(decoded.fault->code == Code::too_large
                                  ? concat("the schema nests deeper than ", kDeepestSchema, " levels")
                                  : decoded.fault->message);
}

Fragment Fragment::child(std::string_view name, Value value) const {
  std::string place = place_ + '/';
  for (const char letter : name)
    place += letter == '~' ? "~0" : letter == '/' ? "~1" : std::string(1, letter);
  return {std::move(value), std::move(place)};
}

Fragment Fragment::operator[](std::string_view name) const { return child(name, value_[name]); }

Fragment Fragment::absent_child(std::string_view token) const {
  return child(unescape_token(token), Value());
}

std::vector<Fragment> Fragment::children() const {
  if (value_.is(Kind::array)) return items();
  std::vector<Fragment> found;
  for (Member& member : value_.members()) found.push_back(child(member.name.text(), std::move(member.value)));
  return found;
}

void Fragment::expect(Kind kind, std::string_view described) const {
  if (!value_.defined()) reject("is missing");
  if (!value_.is(kind)) reject("must be ", described, ", not ", describe(value_));
}

bool Fragment::boolean() const {
  expect(Kind::boolean, "true or false");
  return value_.is_true();
}

std::string Fragment::string() const {
  expect(Kind::string, "a string");
  return value_.text();
}

std::string Fragment::number() const {
  expect(Kind::number, "a number");
  return std::string(value_.json());
}

std::size_t Fragment::count() const {
  const std::string text = number();
  const Decimal exact(text);
  if (exact.sign() < 0 || !exact.is_integer()) reject("must be a whole number, 0 or more");
  constexpr double kMoreThanAnyMessageHolds = 1e15;
  double size = kMoreThanAnyMessageHolds;
  std::from_chars(text.data(), text.data() + text.size(), size);
  return static_cast<std::size_t>(std::min(size, kMoreThanAnyMessageHolds));
}

std::vector<Fragment> Fragment::items() const {
  expect(Kind::array, "an array");
  std::vector<Fragment> found;
  for (Value& item : value_.items()) found.push_back(child(std::to_string(found.size()), std::move(item)));
  return found;
}

std::vector<std::string> Fragment::strings() const {
  std::vector<std::string> found;
  for (const Fragment& item : items()) found.push_back(item.string());
  return found;
}

std::vector<std::pair<std::string, Fragment>> Fragment::members() const {
  expect(Kind::object, "an object");
  std::vector<std::pair<std::string, Fragment>> found;
  std::set<std::string> names;
  for (Member& member : value_.members()) {
    const std::string name = member.name.text();
    found.emplace_back(name, child(name, std::move(member.value)));
    if (!names.insert(name).second) found.back().second.reject("is given more than once");
  }
  return found;
}

}  // namespace rpcgate::schema
