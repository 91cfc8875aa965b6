#include "config/config.hpp"

namespace rpcgate::config {

api::Server Listener::described(std::string origin) const {
  using Token = api::Server::Token;
  return {endpoints, !auth ? Token::none : auth->jwt ? Token::jwt : Token::opaque, std::move(origin)};
}

std::string Route::upstream_name(std::string_view method) const {
  if (!rewrite) return std::string(method);
  std::string name = *rewrite;
  if (const std::size_t star = name.find('*'); star != std::string::npos)
    name.replace(star, 1, method.substr(match.text.size()));
  return name;
}

std::optional<std::string> Route::caller_name(std::string_view name) const {
  if (!rewrite) return match.matches(name) ? std::optional<std::string>(name) : std::nullopt;
  const std::string_view pattern = *rewrite;
  const std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return name == pattern ? std::optional(match.text) : std::nullopt;
  const std::size_t fixed = pattern.size() - 1;
  if (name.size() < fixed || !name.starts_with(pattern.substr(0, star)) ||
      !name.ends_with(pattern.substr(star + 1)))
    return std::nullopt;
  return match.text + std::string(name.substr(star, name.size() - fixed));
}

Pattern Route::upstream_pattern() const {
  if (!rewrite) return match;
  const std::size_t star = rewrite->find('*');
  return {rewrite->substr(0, star), star != std::string::npos};
}

api::Catalogue catalogue_of(const Config& config) {
  std::vector<api::Method> methods;
  methods.reserve(config.routes.size());
  for (const Route& route : config.routes) {
    methods.push_back(static_cast<const api::Method&>(route));
    methods.back().signature.dialect = config.upstreams[route.upstream].wire.dialect->name;
  }
  return api::Catalogue(std::move(methods));
}

}  // namespace rpcgate::config
