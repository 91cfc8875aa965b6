# shellcheck shell=bash
# Building, for all scripts. BUILD_DIR chooses the folder, CMAKE_ARGS adds CMake options, JOBS the parallelism.
# Expects $root, the project's folder.

# shellcheck source=scripts/lib/needs.sh
source "${root:?}/scripts/lib/needs.sh"

build_dir=$(realpath --canonicalize-missing "${BUILD_DIR:-$root/build}")

# One job a core, but no more than there is memory for: the largest unit takes about 2 GiB.
job_count() {
  local cores by_memory
  cores=$(nproc)
  by_memory=$(($(sed -n 's/^MemTotal: *\([0-9]*\).*/\1/p' /proc/meminfo) / (2 * 1024 * 1024)))
  echo "${JOBS:-$((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))}"
}

# configure FOLDER [OPTION...]
configure() {
  local options=(-G Ninja -DCMAKE_UNITY_BUILD=ON)
  # The binary must find unpacked libraries when it is run without these scripts.
  [[ ! -d $unpacked ]] || options+=("-DCMAKE_EXE_LINKER_FLAGS=${LDFLAGS:-} '-Wl,--disable-new-dtags,-rpath,$unpacked/usr/lib/$triplet'")
  quietly cmake -S "$root" -B "$1" "${options[@]}" "${@:2}"
}

# Progress goes to stderr, because stdout belongs to the program that scripts/run starts.
build_targets() {
  local extra
  read -ra extra <<<"${CMAKE_ARGS:-}"
  configure "$build_dir" "${extra[@]}"
  cmake --build "$build_dir" --parallel "$(job_count)" --target "$@" >&2
}
