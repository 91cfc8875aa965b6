#include "core/rewrite.hpp"
#include "gateway/caller/auth_cookie.hpp"
#include "gateway/routing/steps/steps.hpp"

namespace rpcgate::gateway::steps {
namespace {

/// The browser client knows this fault by its name, and sends the call again over HTTP.
Fault needs_http(std::string_view method) {
  Fault fault =
      make_fault(Code::untranslatable, "'", excerpt(method),
                 "' was not run: it sets a cookie (cookie_from), so send it in a plain HTTP request");
  fault.name = "NeedsHttp";
  return fault;
}

/// Refuses a call whose answer could not carry the cookie, or whose page may not change it.
const AuthCookie& cookie_to_set(const Request& request, const Route& route) {
  const auto refuse_because = [&](Code code, std::string_view why) {
    refuse(code, "'", excerpt(request.name), "' was not run: it sets a cookie (cookie_from), and ", why);
  };
  // A worker might pass needs_http() on to a browser, which would then repeat a call that has run.
  if (request.caller.principal().kind == Principal::Kind::upstream)
    refuse_because(Code::forbidden, "an upstream cannot take one");
  const HttpSide* http = request.caller.http();
  const bool has_stream = request.call.stream.value_or(StreamMode::none) != StreamMode::none ||
                          route.method.signature.stream != StreamMode::none;
  if (!http || has_stream) throw Refusal(needs_http(request.name));
  if (request.call.notification)
    refuse_because(Code::untranslatable, "a notification has no answer to carry it");
  const AuthCookie* cookie = http->auth_cookie();
  if (!cookie) refuse_because(Code::forbidden, "this listener has no `auth.cookie`");
  if (!cookie->permitted)
    refuse_because(Code::forbidden,
                   "a page of another origin may do that only with `origins` and `credentials`");
  return *cookie;
}

/// It holds the caller, so that the session cannot serve another request before the result is there.
struct CookieFilter {
  Value operator()(const Value& result) const {
    // Between two XIDL ends, a result keeps its wrapping.
    const bool is_wrapped = verbatim && result.members().size() == 1 && result["return"].defined();
    return is_wrapped ? Value::object({{"return"_json, take_token(result["return"])}}) : take_token(result);
  }

  Value take_token(const Value& result) const {
    // The caller could read the token from a reference or a stream.
    if (result.is(Kind::target) || result.is(Kind::stream))
      refuse(Code::bad_upstream_reply, "a route with `cookie_from` must give data, not ", describe(result));
    const Value token = result[member];
    if (!token.defined()) return result;
    const std::string header = cookie.header_for(token);
    if (HttpSide* http = caller->http()) http->set_auth_cookie(header);
    return without_members(result, [this](const Member& each) { return each.name.equals(member); });
  }

  Rc<Caller> caller;
  AuthCookie cookie;
  std::string member;
  bool verbatim = false;
};

}  // namespace

Step cookie_from(const Setup& setup) {
  if (!setup.route.config.cookie_from) return {};
  return [&route = setup.route](Request& request) {
    request.filter_result(CookieFilter{Rc(&request.caller), cookie_to_set(request, route),
                                       *route.config.cookie_from, request.call.verbatim});
  };
}

}  // namespace rpcgate::gateway::steps
