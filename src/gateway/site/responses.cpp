#include "gateway/site/responses.hpp"

#include "gateway/site/browser_policy.hpp"

namespace rpcgate::gateway {

transport::HttpResponse page_response(const transport::RequestHead& head, std::string_view type,
                                      std::string body) {
  transport::Headers headers = cors_headers(head);
  // A copy that was fetched without an Origin must not serve a request that has one.
  if (headers.empty()) headers.emplace_back("Vary", "Origin");
  headers.emplace_back("X-Content-Type-Options", "nosniff");
  headers.emplace_back("Cache-Control", "no-cache");
  return {.content_type = type, .headers = std::move(headers), .body = std::move(body)};
}

transport::HttpResponse text_response(const transport::RequestHead& head, unsigned status,
                                      std::string_view text) {
  transport::HttpResponse response = page_response(head, "text/plain; charset=utf-8", concat(text, '\n'));
  response.status = status;
  return response;
}

transport::HttpResponse wrong_method(const transport::RequestHead& head, std::string_view allowed,
                                     std::string_view text) {
  transport::HttpResponse response = text_response(head, 405, text);
  response.headers.emplace_back("Allow", allowed);
  return response;
}

}  // namespace rpcgate::gateway
