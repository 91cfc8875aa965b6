#include "core/url_text.hpp"

#include <algorithm>
#include <charconv>
#include <string>

#include "core/ascii.hpp"
#include "core/fault.hpp"
#include "core/idna.hpp"
#include "json/scan.hpp"

namespace rpcgate {
namespace {

constexpr std::string_view kForbiddenInHost = " #/:<>?@[\\]^|";

bool is_ascii_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }

bool is_scheme(std::string_view text) {
  return !text.empty() && is_ascii_letter(text[0]) && std::ranges::all_of(text, [](char letter) {
    return is_ascii_letter(letter) || json::is_digit(letter) || letter == '+' || letter == '-' ||
           letter == '.';
  });
}

bool is_number_up_to(std::string_view text, unsigned most, int base = 10) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  return error == std::errc() && end == text.data() + text.size() && number <= most;
}

/// How many parts the separator divides the text into; nothing if one of them fails the test.
template <class Test>
std::optional<std::size_t> count_parts(std::string_view text, char separator, const Test& test) {
  for (std::size_t count = 1;; ++count) {
    const std::size_t end = text.find(separator);
    if (!test(text.substr(0, end))) return std::nullopt;
    if (end == text.npos) return count;
    text.remove_prefix(end + 1);
  }
}

bool is_ipv4(std::string_view address) {
  return count_parts(address, '.', [](std::string_view part) {
           return is_number_up_to(part, 255) && (part.size() == 1 || part[0] != '0');
         }) == std::size_t{4};
}

bool is_ipv6(std::string_view address) {
  constexpr std::size_t kGroups = 8;
  const auto groups_in = [&](std::string_view part) {
    const auto is_group = [](std::string_view group) {
      return group.size() <= 4 && is_number_up_to(group, 0xFFFF, 16);
    };
    return part.empty() ? 0 : count_parts(part, ':', is_group).value_or(kGroups + 1);
  };
  const std::size_t gap = address.find("::");
  if (gap == address.npos) return groups_in(address) == kGroups;
  return groups_in(address.substr(0, gap)) + groups_in(address.substr(gap + 2)) < kGroups;
}

bool is_domain_or_ipv4(std::string_view host) {
  const auto is_forbidden = [](char letter) {
    return static_cast<unsigned char>(letter) >= 0x7F || letter == '%';
  };
  if (host.empty() || std::ranges::any_of(host, is_forbidden)) return false;
  if (host.ends_with('.')) host.remove_suffix(1);
  const std::string_view last = host.substr(host.rfind('.') + 1);
  const bool ends_in_number = last.starts_with("0x") || last.starts_with("0X")
                                  ? std::ranges::all_of(last.substr(2), json::is_hex_digit)
                                  : !last.empty() && std::ranges::all_of(last, json::is_digit);
  return !ends_in_number || is_ipv4(host);
}

/// Only a special scheme has its host read as a domain. For any other it is opaque text.
std::optional<UrlFacts> inspect_host(std::string_view host, bool special, UrlFacts facts) {
  if (host.starts_with('[') && host.ends_with(']'))
    return is_ipv6(host.substr(1, host.size() - 2)) ? std::optional(facts) : std::nullopt;
  if (host.empty() || host.find_first_of(kForbiddenInHost) != host.npos) return std::nullopt;
  if (!special) return facts;
  facts.domain = host;
  return is_domain_or_ipv4(host) ? std::optional(facts) : std::nullopt;
}

}  // namespace

std::optional<UrlFacts> inspect_url(std::string_view text) {
  const std::size_t colon = text.find(':');
  const auto is_control = [](char letter) { return static_cast<unsigned char>(letter) < ' '; };
  if (colon == text.npos || !is_scheme(text.substr(0, colon)) || std::ranges::any_of(text, is_control))
    return std::nullopt;
  const std::string scheme = to_lower(text.substr(0, colon));
  const bool is_file = scheme == "file";
  const bool special = is_file || scheme == "http" || scheme == "https" || scheme == "ws" ||
                       scheme == "wss" || scheme == "ftp";
  text.remove_prefix(colon + 1);
  if (!text.starts_with("//")) return special ? std::nullopt : std::optional(UrlFacts{});

  std::string_view authority = text.substr(2, text.find_first_of("/?#", 2) - 2);
  if (authority.empty() && (is_file || !special)) return UrlFacts{};
  if (is_file) return inspect_host(authority, special, {});
  if (special && authority.find('\\') != authority.npos) return std::nullopt;
  const std::size_t at = authority.rfind('@');
  authority.remove_prefix(at + 1);
  const std::size_t port = authority.ends_with(']') ? authority.npos : authority.rfind(':');
  if (port != authority.npos && !is_number_up_to(authority.substr(port + 1), 0xFFFF)) return std::nullopt;
  return inspect_host(authority.substr(0, port), special, {.has_credentials = at != authority.npos});
}

void require_readable_url(std::string_view text) {
  const std::optional<UrlFacts> facts = inspect_url(text);
  if (!facts) refuse(Code::invalid_params, "not a valid URL: ", excerpt(text));
  if (!passes_idna(facts->domain)) {
    refuse(
        Code::invalid_params, "the host of the URL ", excerpt(text),
        " has an xn-- label that is not valid, or is in a script that the gateway cannot check; send the URL "
        "as a string");
  }
}

}  // namespace rpcgate
