#pragma once

#include <string>
#include <string_view>

#include "transport/http_message.hpp"

/// Answers to requests that are not calls, once their Origin and Host have passed.
namespace rpcgate::gateway {

/// With CORS headers, and ones that keep browsers from guessing the type or using a stale copy.
transport::HttpResponse page_response(const transport::RequestHead& head, std::string_view type,
                                      std::string body);
transport::HttpResponse text_response(const transport::RequestHead& head, unsigned status,
                                      std::string_view text);
transport::HttpResponse wrong_method(const transport::RequestHead& head, std::string_view allowed,
                                     std::string_view text);

}  // namespace rpcgate::gateway
