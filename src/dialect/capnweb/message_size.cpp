#include "dialect/capnweb/message_size.hpp"

#include <algorithm>

#include "core/fault.hpp"
#include "core/limits.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

/// The capnweb package reads no longer message. It counts UTF-16 code units, not bytes.
constexpr std::size_t kLongestMessage = 32 * kMiB;
/// On a line, U+0085 takes six characters for its two bytes. Nothing grows more.
constexpr std::size_t kMostUnitsPerByte = 3;

std::size_t units_of(std::string_view json) {
  constexpr std::size_t kEscapeSize = 6;
  std::size_t units = 0;
  for (const char letter : json) {
    const auto byte = static_cast<unsigned char>(letter);
    units += byte >= 0xF0 ? 2 : byte >= 0x80 && byte < 0xC0 ? 0 : 1;
  }
  for (const std::string_view escaped : {"\xC2\x85", "\xE2\x80\xA8", "\xE2\x80\xA9"}) {
    for (std::size_t at = json.find(escaped); at != json.npos; at = json.find(escaped, at + 1))
      units += kEscapeSize - 1;
  }
  return units;
}

void add_units(const Value& value, std::size_t& units) {
  const std::size_t children = value.tree_items().size() + value.tree_members().size();
  units += value.is_slice() ? units_of(value.json()) : std::max<std::size_t>(children, 1) + 1;
  if (units > kLongestMessage) {
    refuse(Code::too_large, "the message would be longer than the ", kLongestMessage,
           " characters that capnweb reads; send the data in parts, or as a stream");
  }
  for (const Value& item : value.tree_items()) add_units(item, units);
  for (const Member& member : value.tree_members()) {
    units += units_of(member.name.json()) + 1;
    add_units(member.value, units);
  }
}

}  // namespace

void require_readable_size(const Value& message) {
  if (message.weight() <= kLongestMessage / kMostUnitsPerByte) return;
  std::size_t units = 0;
  add_units(message, units);
}

}  // namespace rpcgate::dialect::capnweb
