#pragma once

#include <string_view>

namespace rpcgate {

/// Whether the `xn--` labels of an ASCII domain name are sure to be valid under UTS #46. It knows the letters
/// of the widely used scripts and the older emoji, and says no to any other character.
bool passes_idna(std::string_view domain);

}  // namespace rpcgate
