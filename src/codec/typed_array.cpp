#include "codec/typed_array.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "codec/numbers.hpp"
#include "core/rich.hpp"
#include "json/walk.hpp"

namespace rpcgate::codec {
namespace {

template <class Element>
using ElementBytes = std::array<char, sizeof(Element)>;

/// Typed arrays travel little-endian.
template <class Bytes>
Bytes in_wire_order(Bytes bytes) {
  if constexpr (std::endian::native == std::endian::big) std::ranges::reverse(bytes);
  return bytes;
}

template <class Element>
bool read_element(std::string_view text, std::string& raw) {
  // Strings hold what JSON has no number for. Older versions wrote null for those floats.
  if (text.starts_with('"')) text = text.substr(1, text.size() - 2);
  const std::optional<Element> element = parse_number<Element>(text == "null" ? "NaN" : text);
  if (element)
    raw.append(in_wire_order(std::bit_cast<ElementBytes<Element>>(*element)).data(), sizeof(Element));
  return element.has_value();
}

template <class Element>
void write_element(const char* raw, std::string& out) {
  ElementBytes<Element> bytes{};
  std::copy_n(raw, bytes.size(), bytes.begin());
  const auto element = std::bit_cast<Element>(in_wire_order(bytes));
  if constexpr (std::is_floating_point_v<Element>) {
    if (std::isfinite(element)) return append_number(out, static_cast<double>(element));
    out += non_finite(element).rich()->plain.json();
  } else if constexpr (sizeof(Element) == 8) {
    out.append("\"").append(std::to_string(element)).append("\"");
  } else {
    append_number(out, element);
  }
}

struct ArrayType {
  std::string_view name;
  std::size_t element_size;
  bool (*read)(std::string_view text, std::string& raw);
  void (*write)(const char* raw, std::string& out);
};

template <class Element>
constexpr ArrayType array_of(std::string_view name) {
  return {name, sizeof(Element), read_element<Element>, write_element<Element>};
}

constexpr std::array kArrayTypes{
    array_of<std::uint8_t>("Uint8Array"),    array_of<std::uint8_t>("Uint8ClampedArray"),
    array_of<std::int8_t>("Int8Array"),      array_of<std::uint16_t>("Uint16Array"),
    array_of<std::int16_t>("Int16Array"),    array_of<std::uint32_t>("Uint32Array"),
    array_of<std::int32_t>("Int32Array"),    array_of<std::uint64_t>("BigUint64Array"),
    array_of<std::int64_t>("BigInt64Array"), array_of<float>("Float32Array"),
    array_of<double>("Float64Array"),
};

const ArrayType* find_array_type(std::string_view name) {
  const auto* found = std::ranges::find(kArrayTypes, name, &ArrayType::name);
  return found == kArrayTypes.end() ? nullptr : found;
}

}  // namespace

std::optional<Value> typed_array_from_json(std::string_view type, const Value& elements) {
  const ArrayType* array = find_array_type(type == "Buffer" ? "Uint8Array" : type);
  if (array == nullptr || !elements.is_slice() || !elements.is(Kind::array)) return std::nullopt;
  std::string raw;
  json::Walker walker(elements.json());
  for (std::string_view element = walker.next(); !element.empty(); element = walker.next()) {
    if (!array->read(element, raw)) return std::nullopt;
  }
  return rich::bytes(raw, Value::string(array->name));
}

bool append_typed_array(std::string& out, std::string_view type, std::string_view raw) {
  const ArrayType* array = find_array_type(type);
  if (array == nullptr) return false;
  out += '[';
  for (std::size_t at = 0; at + array->element_size <= raw.size(); at += array->element_size) {
    if (at != 0) out += ',';
    array->write(raw.data() + at, out);
  }
  out += ']';
  return true;
}

}  // namespace rpcgate::codec
