find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)

rpcgate_layer(telemetry rpcgate_core)
target_link_libraries(rpcgate_telemetry PRIVATE spdlog::spdlog Threads::Threads)
