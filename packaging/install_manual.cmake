# Installs the manual in DOCDIR, under CMAKE_INSTALL_PREFIX. It needs no build, so a test can run it with `cmake -P`.
cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH source)
cmake_path(ABSOLUTE_PATH DOCDIR BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE manual)

# The pages link to these files by relative path, so the layout is that of the repository.
file(INSTALL "${source}/README.md" "${source}/docs" "${source}/config" "${source}/docker"
  DESTINATION "${manual}" USE_SOURCE_PERMISSIONS
  PATTERN node_modules EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN image EXCLUDE)
file(INSTALL "${source}/packaging/rpcgate.service" DESTINATION "${manual}/packaging")

# The source code is not installed, so a link into it becomes plain text.
file(GLOB pages "$ENV{DESTDIR}${manual}/docs/*.md")
foreach(page IN LISTS pages)
  file(READ "${page}" text)
  string(REGEX REPLACE "\\[([^]]*)\\]\\(\\.\\./(src|tests|scripts|\\.ci)(/[^)]*)?\\)" "\\1" text "${text}")
  file(WRITE "${page}" "${text}")
endforeach()
