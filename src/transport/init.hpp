#pragma once

namespace rpcgate::transport {

/// As process 1 of a container, forks and returns in the child alone. The parent stays behind as the init
/// process: it passes signals on, reaps orphans, and exits as the child does. Elsewhere this does nothing.
/// No thread may have been started.
void leave_init_behind();

}  // namespace rpcgate::transport
