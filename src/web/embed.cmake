# Writes OUTPUT, a C++ source that holds FILES, which are below FOLDER. See gateway/site/assets.hpp.
set(entries "")
foreach(file ${FILES})
  file(READ ${FOLDER}/${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${hex}")
  string(APPEND entries "    {\"/${file}\", \"${bytes}\"},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"gateway/site/assets.hpp\"

#include <array>

std::span<const rpcgate::gateway::Asset> rpcgate::gateway::all_assets() {
  static constexpr auto kAssets = std::to_array<Asset>({
${entries}  });
  return kAssets;
}
")
