find_package(simdjson REQUIRED)

add_executable(fuzz EXCLUDE_FROM_ALL)
rpcgate_add_sources(fuzz ${CMAKE_CURRENT_SOURCE_DIR})
# These two are all that is fuzzed of the gateway layer, which takes long to build.
target_sources(fuzz PRIVATE ${PROJECT_SOURCE_DIR}/src/gateway/site/conditions.cpp
                            ${PROJECT_SOURCE_DIR}/src/gateway/site/request.cpp)
target_include_directories(fuzz PRIVATE ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/tests/unit)
target_link_libraries(fuzz PRIVATE rpcgate_config rpcgate_dialect rpcgate_schema rpcgate_telemetry rpcgate_transport simdjson::simdjson)
target_compile_options(fuzz PRIVATE -fsanitize=fuzzer)
# See config.cpp.
target_link_options(fuzz PRIVATE -fsanitize=fuzzer LINKER:--wrap=fopen)
