#include "gateway/site/media_types.hpp"

#include <array>

#include "core/ascii.hpp"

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
    {"cjs", "text/javascript; charset=utf-8"},
    {"vtt", "text/vtt; charset=utf-8"},
    {"ics", "text/calendar; charset=utf-8"},
    {"yaml", "application/yaml"},
    {"yml", "application/yaml"},
    {"jsonld", "application/ld+json"},
    {"geojson", "application/geo+json"},
    {"xhtml", "application/xhtml+xml"},
    {"rss", "application/rss+xml"},
    {"atom", "application/atom+xml"},
    {"gz", "application/gzip"},
    {"apng", "image/apng"},
    {"bmp", "image/bmp"},
    {"jxl", "image/jxl"},
    {"m4a", "audio/mp4"},
    {"aac", "audio/aac"},
    {"flac", "audio/flac"},
    {"opus", "audio/ogg"},
    {"ogv", "video/ogg"},
    {"mov", "video/quicktime"},
    {"m3u8", "application/vnd.apple.mpegurl"},
    {"mpd", "application/dash+xml"},
    {"gltf", "model/gltf+json"},
    {"glb", "model/gltf-binary"},
});

}  // namespace

std::string_view media_type_for(std::string_view file_name) {
  // Apple fixes this name, and wants JSON under it.
  if (file_name == "apple-app-site-association") return "application/json";
  const std::string_view extension =
      file_name.substr(std::min(file_name.rfind('.'), file_name.size() - 1) + 1);
  for (const auto& [known, type] : kMediaTypes) {
    if (equals_ignoring_case(extension, known)) return type;
  }
  return kUnknownMediaType;
}

bool is_compressible(std::string_view type) {
  return type.starts_with("text/") || type.ends_with("json") || type.ends_with("xml") ||
         type == "application/wasm" || type == "application/yaml" || type == "font/ttf" ||
         type == "font/otf" || type == "image/x-icon" || type == "image/bmp";
}

}  // namespace rpcgate::gateway
