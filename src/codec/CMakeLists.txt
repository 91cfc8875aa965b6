find_path(MSGPACK_INCLUDE_DIR msgpack.hpp REQUIRED)

rpcgate_layer(codec rpcgate_core)
target_include_directories(rpcgate_codec SYSTEM PRIVATE ${MSGPACK_INCLUDE_DIR})
target_compile_definitions(rpcgate_codec PRIVATE MSGPACK_NO_BOOST)
