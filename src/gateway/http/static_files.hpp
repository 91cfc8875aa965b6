#pragma once

#include <string>

#include "transport/http_server.hpp"

namespace rpcgate::gateway {

/// Answers a GET or HEAD with the file at its path below `folder`. False, with nothing sent, if there is no
/// such file. Hidden files, and links that lead out of the folder, count as absent.
bool serve_static_file(const Rc<transport::HttpExchange>& exchange, const std::string& folder);

}  // namespace rpcgate::gateway
