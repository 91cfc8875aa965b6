#include "transport/http/writer.hpp"

#include <algorithm>
#include <array>
#include <ostream>  // Beast 1.81's status.hpp needs it and does not include it.

#include <boost/beast/http/status.hpp>

#include "core/text.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

bool is_control(char byte) { return static_cast<unsigned char>(byte) < ' ' || byte == '\x7F'; }

constexpr std::array<bool, 256> kTokenCharacters = [] {
  std::array<bool, 256> table{};
  for (const unsigned char byte : std::string_view("0123456789-!#$%&'*+.^_`|~")) table[byte] = true;
  for (unsigned char byte = 'a'; byte <= 'z'; ++byte) table[byte] = table[byte - 'a' + 'A'] = true;
  return table;
}();

}  // namespace

bool is_field_name(std::string_view text) {
  return !text.empty() &&
         std::ranges::all_of(text, [](unsigned char byte) { return kTokenCharacters[byte]; });
}

std::string field_value(std::string text) {
  std::ranges::replace_if(text, is_control, ' ');
  return text;
}

void HeadWriter::start_response(unsigned status) {
  namespace http = boost::beast::http;
  const std::time_t now = std::time(nullptr);
  if (status != status_ || now != second_) {
    std::tm parts{};
    std::array<char, 64> date{};
    const std::size_t size =
        std::strftime(date.data(), date.size(), "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&now, &parts));
    const std::string_view reason = http::obsolete_reason(http::int_to_status(status));
    response_start_ =
        concat("HTTP/1.1 ", status, ' ', reason, "\r\nDate: ", std::string_view(date.data(), size), "\r\n");
    status_ = status;
    second_ = now;
  }
  text_ = response_start_;
}

void HeadWriter::start_request(std::string_view method, std::string_view target) {
  text_.assign(method).append(target.starts_with('/') ? " " : " /");
  for (const char byte : target) {
    if (is_control(byte) || byte == ' ') {
      text_ += percent_encode_segment({&byte, 1});
    } else {
      text_ += byte;
    }
  }
  text_ += " HTTP/1.1\r\n";
}

void HeadWriter::field(std::string_view name, std::string_view value) {
  if (!is_field_name(name)) return;
  const std::size_t start = text_.size();
  text_.resize(start + name.size() + value.size() + std::string_view(": \r\n").size());
  char* next = std::ranges::copy(name, text_.data() + start).out;
  *next++ = ':';
  *next++ = ' ';
  for (const char byte : value) *next++ = is_control(byte) ? ' ' : byte;
  *next++ = '\r';
  *next = '\n';
}

void HeadWriter::fields(const Headers& headers) {
  for (const auto& [name, value] : headers) field(name, value);
}

void HeadWriter::content_length(std::size_t length) {
  text_.append("Content-Length: ").append(std::to_string(length)).append("\r\n");
}

std::string_view HeadWriter::finish() { return text_.append("\r\n"); }

}  // namespace rpcgate::transport
