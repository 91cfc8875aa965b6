#include "gateway/site/static_files.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "dialect/media_type.hpp"
#include "gateway/site/hashed_names.hpp"
#include "gateway/site/media_types.hpp"
#include "gateway/site/request.hpp"
#include "gateway/site/responses.hpp"

namespace rpcgate::gateway {
namespace {

namespace fs = std::filesystem;

/// A range counts the bytes of the plain file, so a request for one gets no coding.
double weight_for_request(const transport::RequestHead& head, std::string_view coding) {
  return head.has_header("range") ? 0 : coding_weight(joined_header(head, "accept-encoding"), coding);
}

/// Puts the `.br` or `.gz` beside the file in its place, if the client takes that. Gives the coding, or "".
std::string_view use_precompressed(const transport::RequestHead& head, const std::string& folder,
                                   const fs::path& name, OpenFile& file) {
  // One build may write the two in either order, but a copy that is older than this was left by another.
  constexpr std::time_t kSlackSeconds = 2;
  std::string_view best;
  double best_weight = 0;
  const std::time_t oldest = file.status.st_mtime - kSlackSeconds;
  for (const auto& [coding, suffix] : {std::pair("br", ".br"), std::pair("gzip", ".gz")}) {
    const double weight = weight_for_request(head, coding);
    if (weight <= best_weight) continue;
    std::optional<OpenFile> copy = open_below(folder, name.native() + suffix);
    if (!copy || !copy->is_regular() || copy->status.st_mtime < oldest) continue;
    file = std::move(*copy);
    best = coding;
    best_weight = weight;
  }
  return best;
}

bool is_gateways_path(const config::Listener& listener, std::string_view path) {
  const auto is_under = [&](std::string_view top) {
    return !top.empty() && path.starts_with(top) && (path.size() == top.size() || path[top.size()] == '/');
  };
  return is_under("/console") || is_under("/.well-known") ||
         std::ranges::any_of(listener.endpoints,
                             [&](const auto& endpoint) { return is_under(endpoint.first); });
}

/// A script or an image that is missing must be a 404, and not a page that the browser fails to parse.
bool is_page_load(const transport::RequestHead& head, const fs::path& name) {
  const std::string_view type = media_type_for(name.filename().native());
  return (type == kUnknownMediaType || type.starts_with("text/html")) &&
         dialect::prefers_media_type(joined_header(head, "accept"), "text/html", "application/json");
}

/// A page's relative links need the slash after its folder's name.
transport::HttpResponse redirect_to_folder(const transport::RequestHead& head) {
  transport::HttpResponse response = text_response(head, 301, "this is a folder");
  response.headers.emplace_back("Location",
                                concat(head.path(), head.query().empty() ? "/" : "/?", head.query()));
  return response;
}

void cache_for_good(transport::HttpResponse& response) {
  for (auto& [name, value] : response.headers) {
    if (name == "Cache-Control") value = "public, max-age=31536000, immutable";
  }
}

void send_range(transport::HttpExchange& exchange, transport::HttpResponse response, const Content& content,
                ByteRange range) {
  if (range.length == 0) {
    response = text_response(exchange.head(), 416, "the range lies outside the file");
    response.headers.emplace_back("Content-Range", concat("bytes */", content.size()));
    return exchange.respond(std::move(response));
  }
  response.status = 206;
  response.headers.emplace_back(
      "Content-Range",
      concat("bytes ", range.offset, '-', range.offset + range.length - 1, '/', content.size()));
  send_content(exchange, std::move(response), content, range.offset, range.length);
}

}  // namespace

bool StaticFiles::serve(const Rc<transport::HttpExchange>& exchange, const config::Listener& listener) {
  try {
    return serve_path(exchange, listener);
  } catch (const OutOfDescriptors&) {
    exchange->respond(text_response(exchange->head(), 503, transport::kOutOfDescriptors));
    return true;
  }
}

void StaticFiles::serve_built_in(const Rc<transport::HttpExchange>& exchange,
                                 transport::HttpResponse response) {
  std::string version = concat(std::hash<std::string>()(response.body), '-', response.body.size());
  Content content(std::exchange(response.body, {}));
  send(exchange,
       {.response = std::move(response), .content = std::move(content), .version = std::move(version)});
}

bool StaticFiles::serve_path(const Rc<transport::HttpExchange>& exchange, const config::Listener& listener) {
  const transport::RequestHead& head = exchange->head();
  const std::string& folder = *listener.static_folder;
  const std::optional<fs::path> name = requested_file(head.path());
  if (!name) return false;
  std::optional<OpenFile> file = open_below(folder, *name);
  if (file && file->is_regular()) {
    Page page = page_for(head, folder, *name, std::move(*file));
    if (!page.response.content_type.starts_with("text/html") && has_content_hash(name->filename().native()))
      cache_for_good(page.response);
    send(exchange, std::move(page));
    return true;
  }
  if (file && S_ISDIR(file->status.st_mode) && open_below(folder, *name / "index.html")) {
    exchange->respond(redirect_to_folder(head));
    return true;
  }
  if (!listener.fallback || is_gateways_path(listener, head.path()) || !is_page_load(head, *name))
    return false;
  file = open_below(folder, *listener.fallback);
  if (!file || !file->is_regular()) return false;
  Page page = page_for(head, folder, *listener.fallback, std::move(*file));
  page.response.headers.emplace_back("Vary", "Accept");
  send(exchange, std::move(page));
  return true;
}

StaticFiles::Page StaticFiles::page_for(const transport::RequestHead& head, const std::string& folder,
                                        const fs::path& name, OpenFile file) {
  const std::string_view type = media_type_for(name.filename().native());
  const std::string_view coding = is_compressible(type) ? use_precompressed(head, folder, name, file) : "";
  const int ceiling = loop_.descriptors().ceiling(transport::DescriptorUse::call);
  if (file.size() > Content::kChunk && file.descriptor.get() >= ceiling) throw OutOfDescriptors();
  const struct stat status = file.status;
  return {.response = page_response(head, type, {}),
          .content = Content(std::move(file)),
          .version = concat(status.st_mtim.tv_sec, '.', status.st_mtim.tv_nsec, '-', status.st_size),
          .modified = status.st_mtime,
          .identity =
              concat(status.st_dev, ':', status.st_ino, ':', status.st_ctime, '.', status.st_ctim.tv_nsec),
          .coding = coding};
}

void StaticFiles::send(const Rc<transport::HttpExchange>& exchange, Page page) {
  const transport::RequestHead& head = exchange->head();
  const std::string key = concat(page.identity, ' ', page.version);
  const bool varies = is_compressible(page.response.content_type);
  const bool compresses =
      varies && page.coding.empty() && weight_for_request(head, "gzip") > 0 && gzip_.takes(key, page.content);
  if (compresses) page.coding = "gzip";
  const Validators validators{concat('"', page.version, page.coding.empty() ? "" : "-", page.coding, '"'),
                              page.modified};
  transport::Headers& headers = page.response.headers;
  headers.emplace_back("ETag", validators.etag);
  if (page.modified) headers.emplace_back("Last-Modified", http_date(*page.modified));
  if (varies) headers.emplace_back("Vary", "Accept-Encoding");

  page.response.status = conditional_status(head, validators);
  if (page.response.status == 412) return exchange->respond(text_response(head, 412, "the file has changed"));
  if (page.response.status == 304) return exchange->respond(std::move(page.response));
  if (page.coding.empty()) {
    headers.emplace_back("Accept-Ranges", "bytes");
  } else {
    headers.emplace_back("Content-Encoding", page.coding);
  }
  if (compresses) return send_compressed(exchange, key, std::move(page));
  if (const std::optional<ByteRange> range = requested_range(head, validators, page.content.size()))
    return send_range(*exchange, std::move(page.response), page.content, *range);
  send_content(*exchange, std::move(page.response), page.content, 0, page.content.size());
}

void StaticFiles::send_compressed(const Rc<transport::HttpExchange>& exchange, const std::string& key,
                                  Page page) {
  gzip_.compress(key, page.content,
                 [exchange, response = std::move(page.response)](const std::optional<Content>& gzip) {
                   // An exchange has no memory, and no head, once its client has left.
                   if (!exchange->memory()) return;
                   if (gzip) return send_content(*exchange, response, *gzip, 0, gzip->size());
                   exchange->respond(
                       text_response(exchange->head(), 503, "the file changed while it was read; try again"));
                 });
}

}  // namespace rpcgate::gateway
