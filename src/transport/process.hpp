#pragma once

#include <sys/resource.h>

#include <cstddef>

/// What a server asks of the operating system, once for the whole process.
namespace rpcgate::transport {

/// Must come before any thread is started or descriptor opened.
///
/// As process 1 of a container, this forks and returns in the child alone. The parent stays behind as the
/// init process: it passes signals on, reaps orphans, and exits as the child does.
void prepare_process();

/// Lets this process open as many descriptors as it may ask for, and returns how many.
std::size_t raise_descriptor_limit();
/// The limit as it was, for children: some programs break on high descriptors.
const rlimit& inherited_descriptor_limit();

/// Gives the system the memory that the allocator holds unused. Each thread must call it for its own.
void return_free_memory();

}  // namespace rpcgate::transport
