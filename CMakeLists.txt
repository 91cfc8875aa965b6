cmake_minimum_required(VERSION 3.22)
project(rpcgate VERSION 0.1.0 DESCRIPTION "A gateway between RPC dialects" LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
# The optimiser would double the time to compile, which is more than it saves in the tests.
set(CMAKE_CXX_FLAGS_SANITIZE "-O0 -g1 -D_GLIBCXX_ASSERTIONS")
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

option(RPCGATE_TESTS "Build the unit tests" ON)
option(RPCGATE_WERROR "Treat warnings as errors" OFF)
option(RPCGATE_FUZZ "Build the libFuzzer targets, which needs Clang" OFF)
option(RPCGATE_UNITY_BY_LAYER "One unit a layer, not a folder: quicker from scratch, slower after an edit" OFF)
set(RPCGATE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wno-missing-field-initializers $<$<BOOL:${RPCGATE_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # With the optimiser on, these fire on correct uses of std::optional and std::string.
  add_compile_options(-Wno-maybe-uninitialized -Wno-restrict)
else()
  # Clang 19 blames the caller of std::stable_sort for what libstdc++ 12 uses inside it.
  add_compile_options(-Wno-deprecated-declarations)
endif()
if(CMAKE_UNITY_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC takes an included .cpp file for a header, where a private type in a class would be a mistake.
  add_compile_options(-Wno-subobject-linkage)
endif()

if(RPCGATE_SANITIZE)
  add_compile_options(-fsanitize=${RPCGATE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${RPCGATE_SANITIZE})
endif()

# Adds every .cpp file below `folder`. Headers cost far more than our code does, so with -DCMAKE_UNITY_BUILD=ON, as
# the scripts build, many files are compiled as one unit: those of a layer, or those of a folder. So a name in an
# anonymous namespace must be unique in the namespace around it.
function(rpcgate_add_sources target folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  target_sources(${target} PRIVATE ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source ${sources})
    set(group ${folder})
    if(NOT RPCGATE_UNITY_BY_LAYER)
      cmake_path(GET source PARENT_PATH group)
    endif()
    file(RELATIVE_PATH group ${PROJECT_SOURCE_DIR} ${group})
    string(REPLACE "/" "_" group ${group})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

add_subdirectory(src)
add_subdirectory(packaging)
if(RPCGATE_TESTS)
  add_subdirectory(tests/unit)
endif()
if(RPCGATE_FUZZ)
  foreach(layer json core codec schema dialect transport api config)
    target_compile_options(rpcgate_${layer} PRIVATE -fsanitize=fuzzer-no-link)
  endforeach()
  add_subdirectory(tests/fuzz)
endif()
