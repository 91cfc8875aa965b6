#include "gateway/caller/access.hpp"

#include <algorithm>

namespace rpcgate::gateway {
namespace {

/// A claim's own name may hold dots, as a URL does, so the whole name is tried before each way to split it.
Value claim_at(const Value& object, std::string_view name) {
  if (!object.is(Kind::object)) return {};
  Value found = object[name];
  for (std::size_t dot = name.find('.'); !found.defined() && dot != std::string_view::npos;
       dot = name.find('.', dot + 1))
    found = claim_at(object[name.substr(0, dot)], name.substr(dot + 1));
  return found;
}

bool is_claim_value(const Value& given, const Value& wanted) {
  return wanted.is(Kind::string) ? given.equals(wanted.text()) : given.json() == wanted.json();
}

bool claim_has(const Value& claim, const Value& wanted, bool is_scope) {
  if (claim.is(Kind::array))
    return std::ranges::any_of(claim.items(),
                               [&](const Value& item) { return is_claim_value(item, wanted); });
  if (is_scope && claim.is(Kind::string) && wanted.is(Kind::string))
    return concat(' ', claim.text(), ' ').find(concat(' ', wanted.text(), ' ')) != std::string::npos;
  return is_claim_value(claim, wanted);
}

bool meets_claim_rule(const Value& claims, const api::ClaimRule& rule) {
  const Value claim = claim_at(claims, rule.name);
  return std::ranges::any_of(rule.any_of, [&](const std::string& wanted) {
    return claim_has(claim, Value::from_json(wanted), rule.name == "scope");
  });
}

}  // namespace

bool meets(const Principal& principal, const api::Access& access) {
  switch (access.kind) {
    case api::Access::Kind::everyone: return true;
    case api::Access::Kind::listener:
    case api::Access::Kind::ask: return principal.kind != Principal::Kind::visitor;
    case api::Access::Kind::upstreams: return principal.kind == Principal::Kind::upstream;
    case api::Access::Kind::claims: break;
  }
  return std::ranges::all_of(
      access.claims, [&](const api::ClaimRule& rule) { return meets_claim_rule(principal.claims, rule); });
}

bool is_granted(const Principal& principal, std::string_view name) {
  return principal.kind != Principal::Kind::upstream ||
         std::ranges::any_of(principal.granted, [&](const api::Pattern& each) { return each.matches(name); });
}

api::Listing listing_for(const Principal& principal, const api::Catalogue& catalogue) {
  api::Listing listing = catalogue.listing();
  std::erase_if(listing,
                [&](const api::Method* method) { return !may_call(principal, *method, method->match.text); });
  return listing;
}

Fault access_refusal(const Principal& principal, const api::Access& access, std::string_view name) {
  if (principal.kind == Principal::Kind::visitor) {
    return make_fault(Code::unauthorized,
                      "this call needs a token: sign in, or send `Authorization: Bearer TOKEN`, or "
                      "?access_token=TOKEN with a WebSocket upgrade");
  }
  if (access.kind != api::Access::Kind::claims)
    return make_fault(Code::forbidden, "this caller may not use '", excerpt(name), "'");
  if (principal.claims.defined())
    return make_fault(Code::forbidden, "the token lacks a claim that '", excerpt(name), "' needs");
  return make_fault(Code::unauthorized, "'", excerpt(name),
                    "' needs a token with claims, which only an HTTP listener with `auth.jwt` takes");
}

}  // namespace rpcgate::gateway
