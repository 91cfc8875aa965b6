#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace rpcgate::transport {

using Headers = std::vector<std::pair<std::string, std::string>>;

struct HttpResponse {
  unsigned status = 200;
  std::string_view content_type;  ///< Must outlive the response; empty for none.
  Headers headers;
  std::string body;
};

/// A request's line and headers.
class RequestHead {
 public:
  virtual std::string_view method() const = 0;
  /// Still percent-encoded.
  virtual std::string_view path() const = 0;
  virtual std::string_view query() const = 0;
  /// The first header of this lower-case name; empty if there is none.
  virtual std::string_view header(std::string_view name) const = 0;
  /// Every header of this lower-case name, in order.
  virtual std::vector<std::string_view> header_values(std::string_view name) const = 0;
  virtual bool has_header(std::string_view name) const = 0;
  virtual bool wants_websocket() const = 0;

 protected:
  ~RequestHead() = default;
};

}  // namespace rpcgate::transport
