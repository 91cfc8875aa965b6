#include "gateway/site/request_body.hpp"

#include <algorithm>

#include "codec/charset.hpp"
#include "core/ascii.hpp"
#include "dialect/media_type.hpp"
#include "gateway/link/wire.hpp"
#include "gateway/site/request.hpp"
#include "json/scan.hpp"
#include "json/string.hpp"
#include "json/walk.hpp"
#include "transport/http/content_coding.hpp"

namespace rpcgate::gateway {
namespace {

template <class... Parts>
BodyRefusal unsupported_body(const Parts&... parts) {
  return {make_fault(Code::parse_error, parts...), 415};
}

BodyRefusal oversize_body(const Limits& limits) { return {message_too_large(limits), 413}; }

bool opens_as_json(std::string_view body) {
  const std::string_view text = json::trim(body);
  return text.empty() || text.front() == '{' || text.front() == '[';
}

BodyRefusal inflate_body(std::string_view header, const Limits& limits, std::string& body) {
  using Status = transport::Inflater::Status;
  const transport::ContentCoding coding = transport::content_coding_of(header);
  if (coding == transport::ContentCoding::identity || body.empty()) return {};
  // Some clients put a charset in this header, or announce a coding that they have not applied.
  if (json::scan(body, limits.depth).status == json::ScanResult::Status::valid) return {};
  if (coding == transport::ContentCoding::unsupported)
    return unsupported_body("the Content-Encoding '", excerpt(header),
                            "' is not read; use gzip, deflate or none");
  transport::Inflater inflater(coding);
  std::string plain;
  const Status status = inflater.feed(body, plain, limits.message_size);
  if (status == Status::too_large) return oversize_body(limits);
  if (status == Status::malformed || !inflater.complete()) {
    return {make_fault(Code::parse_error, "the body is not valid for its Content-Encoding, ", excerpt(header),
                       ": ", status == Status::malformed ? inflater.error() : "it is cut short")};
  }
  body = std::move(plain);
  return {};
}

BodyRefusal transcode_body(codec::Charset charset, const Limits& limits, std::string& body) {
  std::optional<std::string> text = codec::to_utf8(body, charset, limits.message_size);
  if (!text) {
    return {make_fault(Code::parse_error,
                       "the body starts as UTF-16 or UTF-32, but is neither; send JSON in UTF-8")};
  }
  if (text->size() > limits.message_size) return oversize_body(limits);
  body = std::move(*text);
  return {};
}

BodyRefusal body_to_utf8(const transport::RequestHead& head, const Limits& limits, std::string& body) {
  if (const codec::Charset charset = codec::sniff_charset(body); charset != codec::Charset::utf8)
    return transcode_body(charset, limits, body);
  if (body.starts_with("\xEF\xBB\xBF")) body.replace(0, 3, "   ");
  const std::string_view label = dialect::media_parameter(head.header("content-type"), "charset");
  // Java's clients label UTF-8 as Latin-1 by default, so the bytes count for more than the label.
  if (label.empty() || equals_ignoring_case(label, "utf-8") || json::is_utf8(body)) return {};
  if (codec::is_latin1_label(label)) return transcode_body(codec::Charset::windows1252, limits, body);
  return unsupported_body("a body in the charset '", excerpt(label), "' is not read; send it in UTF-8");
}

/// curl labels any body as a form, so the label alone does not tell.
BodyRefusal check_not_form(const transport::RequestHead& head, std::string_view body) {
  const std::string type = to_lower(media_type_of(head));
  const bool has_fields = body.find('=') < body.find_first_of("\"{") || body.starts_with("%7B");
  if (!type.starts_with("multipart/") && !(type == "application/x-www-form-urlencoded" && has_fields))
    return {};
  return unsupported_body("the body is a form (", excerpt(type),
                          R"(), which is not read; send JSON, with the fields in "params")");
}

/// Any other name in a query string may be meant for a cache or a proxy.
bool names_param(std::string_view name, const Signature* signature) {
  if (name == "params") return true;
  return signature && signature->params &&
         std::ranges::find(*signature->params, name) != signature->params->end();
}

}  // namespace

BodyRefusal decode_request_body(const transport::RequestHead& head, const codec::Codec& codec,
                                const Limits& limits, std::string& body) {
  if (head.has_header("content-encoding")) {
    BodyRefusal refusal = inflate_body(joined_header(head, "content-encoding"), limits, body);
    if (refusal.fault) return refusal;
  }
  if (codec.binary) return {};
  if (body.starts_with("\x1F\x8B"))
    return unsupported_body("the body is gzip; say so with the header Content-Encoding: gzip");
  BodyRefusal refusal = body_to_utf8(head, limits, body);
  return refusal.fault || opens_as_json(body) ? refusal : check_not_form(head, body);
}

FaultRef check_query_params(std::string_view query, std::string_view body, const Signature* signature) {
  if (body.find("params") != std::string_view::npos) return {};
  while (!query.empty()) {
    const std::string_view pair = query.substr(0, query.find('&'));
    query.remove_prefix(std::min(pair.size() + 1, query.size()));
    const std::string_view name = pair.substr(0, pair.find('='));
    if (name == pair || !names_param(name, signature)) continue;
    // The value may be a secret, so it is not repeated.
    const std::string member = name == "params" ? "..." : json::quote(name) + ":...";
    return make_fault(Code::invalid_request,
                      R"(the query string is not read as params: send the body {"params":{)", member, "}}");
  }
  return {};
}

}  // namespace rpcgate::gateway
