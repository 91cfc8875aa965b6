# Writes OUTPUT, a C++ source that holds FILES, which are below FOLDER, and the JOINED modules, each under its own name.
# See gateway/site/assets.hpp.
set(entries "")
function(embed file source)
  file(READ ${source} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${hex}")
  set(entries "${entries}    {\"/${file}\", \"${bytes}\"},\n" PARENT_SCOPE)
endfunction()

foreach(file ${FILES})
  embed(${file} ${FOLDER}/${file})
endforeach()
foreach(source ${JOINED})
  get_filename_component(file ${source} NAME)
  embed(${file} ${source})
endforeach()

file(WRITE ${OUTPUT} "#include \"gateway/site/assets.hpp\"

#include <array>

std::span<const rpcgate::gateway::Asset> rpcgate::gateway::all_assets() {
  static constexpr auto kAssets = std::to_array<Asset>({
${entries}  });
  return kAssets;
}
")
