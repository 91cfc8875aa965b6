find_package(CLI11 REQUIRED)

add_executable(rpcgate)
rpcgate_add_sources(rpcgate ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(rpcgate PRIVATE rpcgate_gateway rpcgate_config CLI11::CLI11)

# CLI11 is slow to compile and runs once, so its one file stands alone and is barely optimised. It must be
# somewhat: the linker takes this file's copy of each standard template for the whole program.
set_source_files_properties(main.cpp PROPERTIES
  COMPILE_DEFINITIONS RPCGATE_VERSION="${PROJECT_VERSION}"
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
