# Joins ES modules into one, so that the build needs no bundler. ENTRY re-exports what OUTPUT is to export. The modules
# share one scope, so their top-level names must differ, and an import cannot rename.

# Sets `module` to `file` without its imports and inner exports, and appends the modules that it needs to `joined`.
function(read_module file)
  get_filename_component(folder ${file} DIRECTORY)
  file(READ ${file} text)
  set(text "\n${text}")
  list(APPEND seen ${file})
  string(REGEX MATCHALL "\n(import|export) {[^}]*} from \"\\./[^\"]+" imports "${text}")
  foreach(import ${imports})
    string(REGEX REPLACE ".*\"\\./" "${folder}/" needed "${import}")
    list(FIND seen ${needed} index)
    if(index EQUAL -1)
      read_module(${needed})
      string(APPEND joined "${module}\n\n")
    endif()
  endforeach()
  string(REGEX REPLACE "\n(/\\*\\* @)?import {[^}]*} from \"\\./[^\n]*" "" text "${text}")
  string(REGEX REPLACE "\nexport (async|class|const|function|let)" "\n\\1" text "${text}")
  string(REGEX REPLACE "(\nexport {[^}]*}) from \"\\./[^\"]+\"" "\\1" text "${text}")
  string(STRIP "${text}" text)
  set(joined "${joined}" PARENT_SCOPE)
  set(module "${text}" PARENT_SCOPE)
  set(seen ${seen} PARENT_SCOPE)
endfunction()

read_module(${ENTRY})
# The entry's comments and types go first, and its exports last.
string(FIND "${module}" "\nexport {" exports_at)
string(SUBSTRING "${module}" 0 ${exports_at} head)
string(SUBSTRING "${module}" ${exports_at} -1 exports)
string(STRIP "${exports}" exports)
file(WRITE ${OUTPUT} "${head}\n${joined}${exports}\n")
