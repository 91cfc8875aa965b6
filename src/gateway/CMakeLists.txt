find_package(cpp-jwt REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(Threads REQUIRED)

rpcgate_layer(gateway rpcgate_config rpcgate_codec)
target_link_libraries(rpcgate_gateway PRIVATE cpp-jwt::cpp-jwt OpenSSL::Crypto Threads::Threads)

# The browser client and the console are built into the binary.
set(web ${PROJECT_SOURCE_DIR}/src/web)
set(assets_source ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
file(GLOB_RECURSE assets CONFIGURE_DEPENDS RELATIVE ${web} ${web}/*.css ${web}/*.html ${web}/*.js ${web}/*.svg)
list(FILTER assets EXCLUDE REGEX "^client/")
file(GLOB client_modules CONFIGURE_DEPENDS ${web}/client/*.js)
set(client ${CMAKE_CURRENT_BINARY_DIR}/client.js)
add_custom_command(
  OUTPUT ${client}
  COMMAND ${CMAKE_COMMAND} -DENTRY=${web}/client/index.js -DOUTPUT=${client} -P ${web}/join.cmake
  DEPENDS ${web}/join.cmake ${client_modules}
  VERBATIM)
list(TRANSFORM assets PREPEND ${web}/ OUTPUT_VARIABLE asset_paths)
add_custom_command(
  OUTPUT ${assets_source}
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${web} "-DFILES=${assets}" -DJOINED=${client} -DOUTPUT=${assets_source}
          -P ${web}/embed.cmake
  DEPENDS ${web}/embed.cmake ${asset_paths} ${client}
  VERBATIM)
target_sources(rpcgate_gateway PRIVATE ${assets_source})
