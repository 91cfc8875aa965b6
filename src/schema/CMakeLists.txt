find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS url)
find_path(PCRE2_INCLUDE_DIR pcre2.h REQUIRED)
find_library(PCRE2_LIBRARY pcre2-8 REQUIRED)

rpcgate_layer(schema rpcgate_codec)
target_include_directories(rpcgate_schema SYSTEM PRIVATE ${PCRE2_INCLUDE_DIR})
target_link_libraries(rpcgate_schema PRIVATE Boost::url ${PCRE2_LIBRARY})
