#pragma once

#include <string_view>

namespace rpcgate::gateway {

/// Whether a bundler has put a hash of the content in the name, as in `app.3f2a9c1b.js`. In doubt it says no,
/// since a wrong yes leaves a stale file in browsers for a year.
bool has_content_hash(std::string_view file_name);

}  // namespace rpcgate::gateway
