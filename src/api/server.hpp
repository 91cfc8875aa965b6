#pragma once

#include <map>
#include <string>

#include "dialect/dialect.hpp"

namespace rpcgate::api {

/// The dialect at each path of an HTTP listener. Paths have no trailing slash.
using Endpoints = std::map<std::string, const dialect::Dialect*, std::less<>>;

/// What a description tells of the listener that serves the methods.
struct Server {
  enum class Token { none, opaque, jwt };

  Endpoints endpoints;
  Token token = Token::none;
  /// Where callers reach it, as in `https://api.example`. If it is empty, addresses are relative to where the
  /// description was fetched.
  std::string origin;
};

}  // namespace rpcgate::api
