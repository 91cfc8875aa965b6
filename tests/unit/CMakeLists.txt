find_package(doctest REQUIRED)

add_library(unit_main OBJECT main.cpp)
target_link_libraries(unit_main PUBLIC doctest::doctest)
target_compile_options(unit_main PRIVATE -O0)
target_include_directories(unit_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(unit_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# The tests mirror src: unit/<layer> becomes the program unit_<layer>.
add_custom_target(unit_tests)
foreach(layer json core codec schema dialect transport telemetry api config gateway)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(unit_${layer} EXCLUDE_FROM_ALL ${sources})
    target_link_libraries(unit_${layer} PRIVATE unit_main rpcgate_${layer})
    # Test bodies gain nothing from the optimiser and take several times as long to compile with it.
    target_compile_options(unit_${layer} PRIVATE -O0)
    add_dependencies(unit_tests unit_${layer})
  endif()
endforeach()

find_package(simdjson REQUIRED)
target_link_libraries(unit_json PRIVATE simdjson::simdjson)

find_path(JSON_SCHEMA_TEST_SUITE tests/draft7/type.json PATH_SUFFIXES share/json-schema-test-suite PATHS ${CMAKE_PREFIX_PATH} /usr REQUIRED)
target_compile_definitions(unit_schema PRIVATE JSON_SCHEMA_TEST_SUITE="${JSON_SCHEMA_TEST_SUITE}")
