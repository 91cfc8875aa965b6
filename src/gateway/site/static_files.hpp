#pragma once

#include <string>

#include "transport/http/server.hpp"

namespace rpcgate::gateway {

/// Answers a GET or HEAD with the file at its path below `folder`. False, with nothing sent, if there is no
/// such file. Hidden files, and links that lead out of the folder, count as absent. A large file stays
/// open while it is sent, so the answer is 503 if its descriptor is not below `descriptor_ceiling`.
bool serve_static_file(const Rc<transport::HttpExchange>& exchange, const std::string& folder,
                       int descriptor_ceiling);

}  // namespace rpcgate::gateway
