#pragma once

#include <string>
#include <string_view>

namespace rpcgate::json {

/// What can still be read of a message that is malformed, too deep or cut short, as valid JSON: its short
/// scalars, and those of the objects directly inside an array, or of an array that follows a string there.
/// All else is null. That is enough to tell
/// which call it belongs to. `tail` is the end of a message whose middle is missing.
std::string outline(std::string_view head, std::string_view tail = {});

}  // namespace rpcgate::json
