# One static library per folder. Each links only folders listed before it.
function(rpcgate_layer name)
  add_library(rpcgate_${name} STATIC)
  rpcgate_add_sources(rpcgate_${name} ${CMAKE_CURRENT_SOURCE_DIR})
  target_include_directories(rpcgate_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(rpcgate_${name} PUBLIC ${ARGN})
endfunction()

foreach(layer json core codec schema dialect transport telemetry api config gateway cli)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${layer}/CMakeLists.txt)
    add_subdirectory(${layer})
  endif()
endforeach()
