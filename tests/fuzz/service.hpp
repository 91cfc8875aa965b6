#pragma once

#include "core/promise.hpp"

namespace rpcgate::fuzz {

/// A worker's API, by the last segment of a method's name: `fail`, `hang`, `rich`, `open` (an object),
/// `apply` and `progress` (call what they are given), `count` (a stream), `sum` (reads one) and `duplex`.
/// Any other returns its params.
Rc<Target> make_service(Runtime& runtime);

/// What a route would declare about those methods.
const Signature& signature_for(const Path& path);

}  // namespace rpcgate::fuzz
