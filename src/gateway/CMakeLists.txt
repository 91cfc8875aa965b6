find_package(spdlog REQUIRED)

rpcgate_layer(gateway rpcgate_config rpcgate_codec)
target_link_libraries(rpcgate_gateway PRIVATE spdlog::spdlog)
