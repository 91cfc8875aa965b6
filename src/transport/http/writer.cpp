#include "transport/http/writer.hpp"

#include <algorithm>
#include <array>
#include <ostream>  // Beast 1.81's status.hpp needs it and does not include it.

#include <boost/beast/http/status.hpp>

#include "core/ascii.hpp"
#include "transport/url.hpp"

namespace rpcgate::transport {
namespace {

bool is_control(char byte) { return static_cast<unsigned char>(byte) < ' ' || byte == '\x7F'; }

bool is_token_character(char byte) {
  const char lower = to_lower(byte);
  return (lower >= 'a' && lower <= 'z') || (byte >= '0' && byte <= '9') ||
         std::string_view("-!#$%&'*+.^_`|~").find(byte) != std::string_view::npos;
}

}  // namespace

bool is_field_name(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_token_character);
}

std::string field_value(std::string text) {
  std::ranges::replace_if(text, is_control, ' ');
  return text;
}

void HeadWriter::start_response(unsigned status) {
  namespace http = boost::beast::http;
  if (const std::time_t now = std::time(nullptr); now != date_second_) {
    std::tm parts{};
    std::array<char, 64> line{};
    date_line_.assign(line.data(),
                      std::strftime(line.data(), line.size(), "Date: %a, %d %b %Y %H:%M:%S GMT\r\n",
                                    gmtime_r(&now, &parts)));
    date_second_ = now;
  }
  const std::string_view reason = http::obsolete_reason(http::int_to_status(status));
  text_.assign("HTTP/1.1 ")
      .append(std::to_string(status))
      .append(" ")
      .append(reason)
      .append("\r\n")
      .append(date_line_);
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
  text_.append(name).append(": ").append(value);
  std::replace_if(text_.end() - static_cast<std::ptrdiff_t>(value.size()), text_.end(), is_control, ' ');
  text_ += "\r\n";
}

void HeadWriter::fields(const Headers& headers) {
  for (const auto& [name, value] : headers) field(name, value);
}

void HeadWriter::content_length(std::size_t length) {
  text_.append("Content-Length: ").append(std::to_string(length)).append("\r\n");
}

std::string_view HeadWriter::finish() { return text_.append("\r\n"); }

}  // namespace rpcgate::transport
