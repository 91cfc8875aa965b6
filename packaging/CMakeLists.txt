include(GNUInstallDirs)

install(TARGETS rpcgate COMPONENT program)
install(FILES rpcgate.service DESTINATION lib/systemd/system)
install(FILES rpcgate.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(CODE "set(DOCDIR \"${CMAKE_INSTALL_DOCDIR}\")" COMPONENT manual)
install(SCRIPT install_manual.cmake COMPONENT manual)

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
