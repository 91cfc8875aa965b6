#include "dialect/capnweb/web_types.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>

#include "core/fault.hpp"
#include "core/rewrite.hpp"
#include "json/scan.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

using json::is_digit;

/// An option of a Request, and the JSON texts that it may have.
struct RequestOption {
  std::string_view name;
  std::string_view choices;
};

constexpr std::array<RequestOption, 6> kRequestOptions{{
    {"cache", R"("default" "no-store" "reload" "no-cache" "force-cache")"},
    {"credentials", R"("omit" "same-origin" "include")"},
    {"redirect", R"("follow" "error" "manual")"},
    {"mode", R"("cors" "same-origin")"},
    {"duplex", R"("half")"},
    {"referrerPolicy", R"("no-referrer" "no-referrer-when-downgrade" "same-origin" "origin" "strict-origin" )"
                       R"("origin-when-cross-origin" "strict-origin-when-cross-origin" "unsafe-url")"},
}};

[[noreturn]] void refuse_part(std::string_view what, const Value& part) {
  refuse(Code::invalid_params, "not a valid ", what, ": ",
         excerpt(part.is_slice() ? part.json() : describe(part)));
}

bool is_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }

bool consists_of(std::string_view text, std::string_view besides_alphanumerics) {
  return std::ranges::all_of(text, [&](char letter) {
    return is_digit(letter) || is_letter(letter) ||
           besides_alphanumerics.find(letter) != std::string_view::npos;
  });
}

std::string lowered(std::string text) {
  for (char& letter : text) letter = is_letter(letter) ? static_cast<char>(letter | 0x20) : letter;
  return text;
}

bool is_token(std::string_view text) { return !text.empty() && consists_of(text, "!#$%&'*+-.^_`|~"); }

/// Latin-1 without control characters.
bool is_field_text(std::string_view utf8) {
  return std::ranges::none_of(utf8, [](char letter) {
    const auto byte = static_cast<unsigned char>(letter);
    return (byte < ' ' && byte != '\t') || byte == 0x7F || byte > 0xC3;
  });
}

bool is_number_up_to(std::string_view text, unsigned most, int base = 10) {
  unsigned number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  return error == std::errc() && end == text.data() + text.size() && number <= most;
}

std::vector<std::string_view> split_at(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; end != std::string_view::npos;
       text.remove_prefix(std::min(end + 1, text.size()))) {
    end = text.find(separator);
    parts.push_back(text.substr(0, end));
    if (end == std::string_view::npos) break;
  }
  return parts;
}

bool is_ipv6(std::string_view address) {
  const std::size_t gap = address.find("::");
  const auto groups_in = [](std::string_view part) -> std::size_t {
    if (part.empty()) return 0;
    const auto groups = split_at(part, ':');
    const auto is_group = [](std::string_view group) {
      return group.size() <= 4 && is_number_up_to(group, 0xFFFF, 16);
    };
    return std::ranges::all_of(groups, is_group) ? groups.size() : 9;
  };
  if (gap == std::string_view::npos) return groups_in(address) == 8;
  return groups_in(address.substr(0, gap)) + groups_in(address.substr(gap + 2)) < 8;
}

bool is_host(std::string_view host) {
  if (host.starts_with('[')) return host.ends_with(']') && is_ipv6(host.substr(1, host.size() - 2));
  if (host.ends_with('.')) host.remove_suffix(1);
  const auto labels = split_at(host, '.');
  if (labels.back().empty() || !consists_of(host, ".-_")) return false;
  const bool numeric =
      std::ranges::all_of(labels.back(), is_digit) || lowered(std::string(labels.back())).starts_with("0x");
  return !numeric || (labels.size() == 4 && std::ranges::all_of(labels, [](std::string_view label) {
                        return is_number_up_to(label, 255) && (label.size() == 1 || label[0] != '0');
                      }));
}

/// As `URL.href` writes it; some other spellings that `new URL` takes are refused.
bool is_url(std::string_view text, bool may_hold_user) {
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos || !is_letter(text[0]) || !consists_of(text.substr(0, colon), "+-."))
    return false;
  if (std::ranges::any_of(text, [](char letter) { return static_cast<unsigned char>(letter) < ' '; }))
    return false;
  const std::string scheme = lowered(std::string(text.substr(0, colon)));
  const bool needs_host =
      scheme == "http" || scheme == "https" || scheme == "ws" || scheme == "wss" || scheme == "ftp";
  text.remove_prefix(colon + 1);
  if (!text.starts_with("//")) return !needs_host && scheme != "file";
  std::string_view host = text.substr(2, text.find_first_of("/?#", 2) - 2);
  if (host.empty()) return !needs_host;
  if (scheme == "file") return is_host(host);
  if (const std::size_t at = host.rfind('@'); at != std::string_view::npos) {
    if (!may_hold_user || host.find('\\') != std::string_view::npos) return false;
    host.remove_prefix(at + 1);
  }
  const std::size_t port = host.ends_with(']') ? std::string_view::npos : host.rfind(':');
  return is_host(host.substr(0, port)) &&
         (port == std::string_view::npos || is_number_up_to(host.substr(port + 1), 0xFFFF));
}

Value checked_body(const Value& body, bool allowed) {
  if (body.nullish()) return Value::null();
  const bool is_bytes =
      body.rich() && body.rich()->type == Rich::Type::bytes && !body.rich()->detail.defined();
  if (!allowed || !(is_bytes || body.is(Kind::string) || body.is(Kind::stream)))
    refuse_part("body for this Request or Response", body);
  return body;
}

Value headers_in(const Value& init) {
  const Value pairs = init["headers"];
  return read_headers(pairs.nullish() ? Value::literal("[]") : pairs);
}

}  // namespace

Value read_url(const Value& text) {
  if (!is_url(text.text(), true)) refuse_part("URL", text);
  return Value(Rich{Rich::Type::url, text});
}

Value read_headers(const Value& pairs) {
  if (!pairs.is(Kind::array)) refuse_part("list of headers", pairs);
  std::map<std::string, std::string> joined;
  for (const Value& pair : pairs.items()) {
    const std::vector<Value> parts = pair.items();
    if (parts.size() != 2 || !is_token(parts[0].text()) || !parts[1].is(Kind::string) ||
        !is_field_text(parts[1].text()))
      refuse_part("header", pair);
    const auto [entry, is_new] = joined.try_emplace(lowered(parts[0].text()));
    entry->second += concat(is_new ? "" : ", ", parts[1].text());
  }
  std::vector<Member> members;
  members.reserve(joined.size());
  for (const auto& [name, value] : joined) members.push_back({Value::string(name), Value::string(value)});
  return Value(Rich{Rich::Type::headers, Value::object(std::move(members)), pairs});
}

Value read_request(const Value& url, const Value& init, const Value& body) {
  if (!is_url(url.text(), false)) refuse_part("URL for a Request", url);
  const Value method = init["method"].defined() ? init["method"] : "GET"_json;
  const std::string verb = lowered(method.text());
  if (!is_token(verb) || verb == "connect" || verb == "trace" || verb == "track")
    refuse_part("method", method);
  std::vector<Member> members{{"url"_json, url},
                              {"method"_json, method},
                              {"headers"_json, headers_in(init)},
                              {"body"_json, checked_body(body, verb != "get" && verb != "head")}};
  for (const auto& [name, choices] : kRequestOptions) {
    const Value choice = init[name];
    if (choice.is(Kind::string) && is_token(choice.text()) &&
        choices.find(choice.json()) != std::string_view::npos)
      members.push_back({Value::string(name), choice});
  }
  if (const Value integrity = init["integrity"]; integrity.is(Kind::string))
    members.push_back({"integrity"_json, integrity});
  return Value(Rich{Rich::Type::request, Value::object(std::move(members))});
}

Value read_response(const Value& body, const Value& init) {
  const auto [given_status, status_text] = init.pick("status", "statusText");
  const std::int64_t status = given_status.defined() ? given_status.as_integer().value_or(0) : 200;
  if (status < 200 || status > 599) refuse_part("status", given_status);
  if (!is_field_text(status_text.text())) refuse_part("status text", status_text);
  return Value(Rich{
      Rich::Type::response,
      Value::object({{"status"_json, Value::integer(status)},
                     {"statusText"_json, Value::string(status_text.text())},
                     {"headers"_json, headers_in(init)},
                     {"body"_json, checked_body(body, status != 204 && status != 205 && status != 304)}})});
}

Value write_init(const Rich& message) {
  const Value headers = message.plain["headers"];
  Value init = without_members(message.plain, [](const Member& member) {
    return member.name.equals("url") || member.name.equals("body");
  });
  if (message.type == Rich::Type::request && message.plain["body"].is(Kind::stream))
    init = with_member(init, "duplex"_json, "half"_json);
  return with_member(init, "headers"_json, headers.rich() ? headers.rich()->detail : Value::literal("[]"));
}

}  // namespace rpcgate::dialect::capnweb
