find_package(OpenSSL REQUIRED)
find_package(yaml-cpp REQUIRED)

rpcgate_layer(config rpcgate_codec rpcgate_api rpcgate_telemetry)
target_link_libraries(rpcgate_config PRIVATE OpenSSL::Crypto)
# The target has had a namespace since yaml-cpp 0.8.
target_link_libraries(rpcgate_config PRIVATE $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)
