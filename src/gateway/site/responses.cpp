#include "gateway/site/responses.hpp"

#include <array>

#include "core/ascii.hpp"
#include "gateway/site/browser_policy.hpp"

namespace rpcgate::gateway {
namespace {

constexpr auto kMediaTypes = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"html", "text/html; charset=utf-8"},
    {"htm", "text/html; charset=utf-8"},
    {"css", "text/css; charset=utf-8"},
    {"js", "text/javascript; charset=utf-8"},
    {"mjs", "text/javascript; charset=utf-8"},
    {"txt", "text/plain; charset=utf-8"},
    {"md", "text/markdown; charset=utf-8"},
    {"csv", "text/csv; charset=utf-8"},
    {"json", "application/json"},
    {"map", "application/json"},
    {"webmanifest", "application/manifest+json"},
    {"xml", "application/xml"},
    {"wasm", "application/wasm"},
    {"pdf", "application/pdf"},
    {"zip", "application/zip"},
    {"svg", "image/svg+xml"},
    {"png", "image/png"},
    {"jpg", "image/jpeg"},
    {"jpeg", "image/jpeg"},
    {"gif", "image/gif"},
    {"webp", "image/webp"},
    {"avif", "image/avif"},
    {"ico", "image/x-icon"},
    {"woff", "font/woff"},
    {"woff2", "font/woff2"},
    {"ttf", "font/ttf"},
    {"otf", "font/otf"},
    {"mp3", "audio/mpeg"},
    {"ogg", "audio/ogg"},
    {"wav", "audio/wav"},
    {"mp4", "video/mp4"},
    {"webm", "video/webm"},
});

}  // namespace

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

std::string_view media_type_for(std::string_view file_name) {
  const std::string_view extension =
      file_name.substr(std::min(file_name.rfind('.'), file_name.size() - 1) + 1);
  for (const auto& [known, type] : kMediaTypes) {
    if (equals_ignoring_case(extension, known)) return type;
  }
  return "application/octet-stream";
}

}  // namespace rpcgate::gateway
