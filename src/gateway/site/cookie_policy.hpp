#pragma once

#include <optional>
#include <string>

#include "config/config.hpp"
#include "gateway/caller/auth_cookie.hpp"
#include "transport/http/server.hpp"

/// A browser adds its cookies to the requests of any page. These rules say for which pages they count.
namespace rpcgate::gateway {

/// Nothing unless the listener has `auth.cookie`.
std::optional<AuthCookie> auth_cookie_for(const config::Listener& listener,
                                          const transport::HttpExchange& exchange);

/// The token in the auth cookie. Empty if there is none, or if the request's page may not use it.
std::string cookie_token_of(const config::Listener& listener, const transport::HttpExchange& exchange);

/// Adds Access-Control-Allow-Credentials, if the listener has `credentials` and lists the request's origin.
void allow_credentials(const config::Listener& listener, const transport::RequestHead& head,
                       transport::Headers& headers);

}  // namespace rpcgate::gateway
