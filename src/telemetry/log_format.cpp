#include "telemetry/log_format.hpp"

#include "json/string.hpp"
#include "json/writer.hpp"

namespace rpcgate::telemetry {
namespace {

/// Escapes what could start a new line or steer a terminal.
std::string printable(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string out;
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = byte < 0x80 ? 1 : json::utf8_sequence_length(text);
    const bool c1_control = length == 2 && byte == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
    if (length == 0 || c1_control || byte == 0x7F || (byte < ' ' && byte != '\t')) {
      out += byte == '\n' ? "\\n" : concat("\\x", kHex[byte >> 4U], kHex[byte & 0xFU]);
      text.remove_prefix(1);
    } else {
      out += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return out;
}

}  // namespace

std::string text_entry(std::string_view source, std::string_view message, std::span<const LogField> fields) {
  std::string entry = concat(source, ": ", message);
  for (const LogField& field : fields) {
    // A value is quoted if a reader could mistake part of it for another field.
    const bool bare = !field.value.empty() && field.value.find_first_of(" \t\"=\\") == std::string_view::npos;
    entry += concat(' ', field.name, '=', bare ? std::string(field.value) : json::quote(field.value));
  }
  return printable(entry);
}

std::string json_entry(std::string_view source, std::string_view message, std::span<const LogField> fields) {
  json::Writer out;
  out.object([&] {
    out.key("source").string(source);
    out.key("message").string(message);
    for (const LogField& field : fields) {
      out.key(field.name);
      field.is_number ? out.raw(field.value) : out.string(field.value);
    }
  });
  const std::string object = out.finish();
  return object.substr(1, object.size() - 2);
}

}  // namespace rpcgate::telemetry
