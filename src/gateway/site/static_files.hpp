#pragma once

#include "config/config.hpp"
#include "gateway/site/conditions.hpp"
#include "gateway/site/gzip_cache.hpp"

namespace rpcgate::gateway {

/// Answers the GET and HEAD requests for one listener's files.
class StaticFiles {
 public:
  explicit StaticFiles(transport::EventLoop& loop) : loop_(loop), gzip_(loop.timers()) {}

  /// Answers with the file at the request's path below the listener's `static`, or with its `fallback`.
  /// False, with nothing sent, if neither applies. The answer is 503 if a large file's descriptor cannot be
  /// spared.
  bool serve(const Rc<transport::HttpExchange>& exchange, const config::Listener& listener);
  /// Sends a file of the client or the console, with the codings, conditions and ranges of any other.
  void serve_built_in(const Rc<transport::HttpExchange>& exchange, transport::HttpResponse response);

 private:
  struct Page {
    transport::HttpResponse response;
    Content content;
    /// Changes whenever the content does.
    std::string version;
    std::optional<std::time_t> modified;
    /// Tells the content from other content of the same version.
    std::string identity;
    /// What the content is already compressed with, if anything.
    std::string_view coding;
  };

  bool serve_path(const Rc<transport::HttpExchange>& exchange, const config::Listener& listener);
  Page page_for(const transport::RequestHead& head, const std::string& folder,
                const std::filesystem::path& name, OpenFile file);
  void send(const Rc<transport::HttpExchange>& exchange, Page page);
  void send_compressed(const Rc<transport::HttpExchange>& exchange, const std::string& key, Page page);

  transport::EventLoop& loop_;
  GzipCache gzip_;
};

}  // namespace rpcgate::gateway
