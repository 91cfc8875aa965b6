find_package(Boost 1.81 CONFIG REQUIRED OPTIONAL_COMPONENTS url)
find_package(Threads REQUIRED)

rpcgate_layer(transport rpcgate_core)
target_link_libraries(rpcgate_transport PRIVATE Boost::headers Threads::Threads)
target_compile_definitions(rpcgate_transport PRIVATE BOOST_ASIO_NO_DEPRECATED)

if(TARGET Boost::url)
  target_link_libraries(rpcgate_transport PRIVATE Boost::url)
elseif(Boost_VERSION VERSION_LESS 1.83)
  set_source_files_properties(url.cpp PROPERTIES COMPILE_DEFINITIONS RPCGATE_HEADER_ONLY_URL)
else()
  message(FATAL_ERROR "Boost ${Boost_VERSION} lacks its URL library: install libboost-url-dev")
endif()
