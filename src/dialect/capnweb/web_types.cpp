#include "dialect/capnweb/web_types.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "core/ascii.hpp"
#include "core/fault.hpp"
#include "core/idna.hpp"
#include "core/rewrite.hpp"
#include "core/url_text.hpp"
#include "json/scan.hpp"

namespace rpcgate::dialect::capnweb {
namespace {

using json::is_digit;

/// An option of a Request, and the JSON texts that it may have.
struct RequestOption {
  std::string_view name;
  std::string_view choices;
};

constexpr std::array<RequestOption, 7> kRequestOptions{{
    {"cache", R"("default" "no-store" "reload" "no-cache" "force-cache" "only-if-cached")"},
    {"credentials", R"("omit" "same-origin" "include")"},
    {"redirect", R"("follow" "error" "manual")"},
    {"mode", R"("cors" "same-origin" "no-cors")"},
    {"encodeResponseBody", R"("automatic" "manual")"},
    {"duplex", R"("half")"},
    {"referrerPolicy", R"("no-referrer" "no-referrer-when-downgrade" "same-origin" "origin" "strict-origin" )"
                       R"("origin-when-cross-origin" "strict-origin-when-cross-origin" "unsafe-url")"},
}};

[[noreturn]] void refuse_part(std::string_view what, const Value& part) {
  refuse(Code::invalid_params, "not a valid ", what, ": ",
         excerpt(part.is_slice() ? part.json() : describe(part)));
}

bool is_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }

bool is_token(std::string_view text) {
  constexpr std::string_view kSigns = "!#$%&'*+-.^_`|~";
  return !text.empty() && std::ranges::all_of(text, [&](char letter) {
    return is_digit(letter) || is_letter(letter) || kSigns.find(letter) != kSigns.npos;
  });
}

/// Latin-1 without control characters.
bool is_field_text(std::string_view utf8) {
  return std::ranges::none_of(utf8, [](char letter) {
    const auto byte = static_cast<unsigned char>(letter);
    return (byte < ' ' && byte != '\t') || byte == 0x7F || byte > 0xC3;
  });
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

/// `new Request` throws on these choices beside the wrong mode or method.
bool fits_request(const Value& choice, const Value& init, std::string_view verb) {
  if (choice.equals("only-if-cached")) return init["mode"].equals("same-origin");
  return !choice.equals("no-cors") || verb == "get" || verb == "head" || verb == "post";
}

/// The options that are not one of a few words.
void add_open_options(const Value& init, std::vector<Member>& members) {
  const auto [integrity, referrer, keepalive] = init.pick("integrity", "referrer", "keepalive");
  if (integrity.is(Kind::string)) members.push_back({"integrity"_json, integrity});
  const std::string address = referrer.text();
  if (const auto facts = inspect_url(address); facts && passes_idna(facts->domain))
    members.push_back({"referrer"_json, referrer});
  // `new Request` refuses to keep alive a body that is a stream.
  if (keepalive.is_true() && !init["body"].at(0).equals("readable"))
    members.push_back({"keepalive"_json, keepalive});
}

/// Cloudflare's `cf` is plain JSON, which the library sends as it is.
void add_cloudflare_properties(const Value& init, std::vector<Member>& members) {
  if (const Value properties = init["cf"]; properties.is(Kind::object))
    members.push_back({"cf"_json, properties});
}

}  // namespace

Value read_url(const Value& text) {
  if (!inspect_url(text.text())) refuse_part("URL", text);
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
    const auto [entry, is_new] = joined.try_emplace(to_lower(parts[0].text()));
    entry->second += concat(is_new ? "" : ", ", parts[1].text());
  }
  std::vector<Member> members;
  members.reserve(joined.size());
  for (const auto& [name, value] : joined) members.push_back({Value::string(name), Value::string(value)});
  return Value(Rich{Rich::Type::headers, Value::object(std::move(members)), pairs});
}

Value read_request(const Value& url, const Value& init, const Value& body) {
  const std::string address = url.text();
  if (const auto facts = inspect_url(address); !facts || facts->has_credentials)
    refuse_part("URL for a Request", url);
  const Value method = init["method"].defined() ? init["method"] : "GET"_json;
  const std::string verb = to_lower(method.text());
  if (!is_token(verb) || verb == "connect" || verb == "trace" || verb == "track")
    refuse_part("method", method);
  std::vector<Member> members{{"url"_json, url},
                              {"method"_json, method},
                              {"headers"_json, headers_in(init)},
                              {"body"_json, checked_body(body, verb != "get" && verb != "head")}};
  for (const auto& [name, choices] : kRequestOptions) {
    const Value choice = init[name];
    if (choice.is(Kind::string) && is_token(choice.text()) && fits_request(choice, init, verb) &&
        choices.find(choice.json()) != std::string_view::npos)
      members.push_back({Value::string(name), choice});
  }
  add_open_options(init, members);
  add_cloudflare_properties(init, members);
  return Value(Rich{Rich::Type::request, Value::object(std::move(members))});
}

Value read_response(const Value& body, const Value& init) {
  const auto [given_status, status_text] = init.pick("status", "statusText");
  const std::int64_t status = given_status.defined() ? given_status.as_integer().value_or(0) : 200;
  if (status < 200 || status > 599) refuse_part("status", given_status);
  if (!is_field_text(status_text.text())) refuse_part("status text", status_text);
  std::vector<Member> members{
      {"status"_json, Value::integer(status)},
      {"statusText"_json, Value::string(status_text.text())},
      {"headers"_json, headers_in(init)},
      {"body"_json, checked_body(body, status != 204 && status != 205 && status != 304)}};
  if (init["encodeBody"].equals("manual")) members.push_back({"encodeBody"_json, "manual"_json});
  add_cloudflare_properties(init, members);
  return Value(Rich{Rich::Type::response, Value::object(std::move(members))});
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
