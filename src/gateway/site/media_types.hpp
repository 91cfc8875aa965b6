#pragma once

#include <string_view>

namespace rpcgate::gateway {

inline constexpr std::string_view kUnknownMediaType = "application/octet-stream";

/// By the file name's extension.
std::string_view media_type_for(std::string_view file_name);

/// Whether gzip shrinks files of a type that media_type_for() gives.
bool is_compressible(std::string_view type);

}  // namespace rpcgate::gateway
