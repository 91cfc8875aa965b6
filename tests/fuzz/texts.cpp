// The small grammars that stand inside messages and headers.

#include <stdexcept>
#include <string>

#include "codec/regexp.hpp"
#include "core/fault.hpp"
#include "core/url_text.hpp"
#include "fuzz/targets.hpp"
#include "json/base64.hpp"
#include "telemetry/traceparent.hpp"
#include "transport/ip_address.hpp"
#include "transport/url.hpp"

namespace rpcgate::fuzz {
namespace {

bool is_taken(void (*check)(std::string_view), std::string_view text) {
  try {
    check(text);
    return true;
  } catch (const Refusal& refusal) {
    require(!refusal.fault->message.empty(), "a refusal has a cause");
    return false;
  }
}

std::optional<transport::Url> url_in(std::string_view text) {
  try {
    return transport::parse_url(text);
  } catch (const std::invalid_argument& error) {
    require(*error.what() != '\0', "a refusal has a cause");
    return std::nullopt;
  }
}

}  // namespace

void fuzz_url(std::string_view input) {
  require(!is_taken(require_readable_url, input) || inspect_url(input), "a readable URL has facts");
  require(transport::percent_decode(transport::percent_encode_segment(input)) == input,
          "percent-encoding loses nothing");
  require(transport::host_of(input).size() <= input.size(), "a host is part of its authority");
  if (const auto url = url_in(input)) {
    const auto again = url_in(url->display());
    require(again && again->scheme == url->scheme && again->port == url->port,
            "a URL reads back as it is shown");
  }
}

void fuzz_regexp(std::string_view input) { is_taken(codec::require_readable_regexp, input); }

void fuzz_base64(std::string_view input) {
  const std::string raw = json::decode_base64(input).value_or(std::string(input));
  std::string text;
  json::append_base64(text, raw);
  require(json::decode_base64(text) == raw, "base64 loses nothing");
}

void fuzz_ip_address(std::string_view input) {
  const auto address = transport::parse_ip_address(input);
  require(!address || transport::parse_ip_address(transport::format_ip_address(*address)) == address,
          "an address reads back as it is shown");
}

void fuzz_traceparent(std::string_view input) {
  const std::string known = telemetry::checked_trace(input, "").parent;
  require(known.find_first_not_of("0123456789abcdef-") == std::string_view::npos,
          "only hex digits and dashes are passed on");
  require(telemetry::checked_trace(known, "").parent == known, "what is passed on is well formed");
}

}  // namespace rpcgate::fuzz
