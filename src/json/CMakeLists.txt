find_path(RAPIDJSON_INCLUDE_DIR rapidjson/writer.h REQUIRED)

rpcgate_layer(json)
target_include_directories(rpcgate_json SYSTEM PRIVATE ${RAPIDJSON_INCLUDE_DIR})
