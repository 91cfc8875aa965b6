include(GNUInstallDirs)

install(TARGETS rpcgate COMPONENT program)
install(FILES rpcgate.service DESTINATION lib/systemd/system)
install(FILES rpcgate.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
# The pages link to each other and to these folders by relative path.
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/config TYPE DOC USE_SOURCE_PERMISSIONS
  PATTERN node_modules EXCLUDE PATTERN __pycache__ EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The rpcgate project")
set(CPACK_PACKAGE_DESCRIPTION
  "Lets callers and services that speak kkrpc, JSON-RPC 2.0, Cap'n Web, xRPC or\nXIDL use each other, and supervises their workers.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
include(CPack)
