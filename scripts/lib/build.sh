# shellcheck shell=bash
# Building, for all scripts. BUILD_DIR chooses the folder, CMAKE_ARGS adds CMake options, JOBS the parallelism.
# Expects $root, the project's folder.

# shellcheck source=scripts/lib/needs.sh
source "${root:?}/scripts/lib/needs.sh"

build_dir=$(realpath --canonicalize-missing "${BUILD_DIR:-$root/build}")
# The last value of an option counts.
build_options=(-DRPCGATE_TESTS=OFF)

# One job a core, but no more than there is memory for: the largest unit takes about 2 GiB.
job_count() {
  local cores by_memory
  cores=$(nproc)
  by_memory=$(($(sed -n 's/^MemTotal: *\([0-9]*\).*/\1/p' /proc/meminfo) / (2 * 1024 * 1024)))
  echo "${JOBS:-$((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))}"
}

# use_sanitizers LIST turns to a Clang build in a folder of its own. With AddressSanitizer it is also
# instrumented for libFuzzer, so that the tests and the fuzzers share one build.
use_sanitizers() {
  need_for_sanitizers
  build_dir+=-${1//,/-}
  build_options+=("-DCMAKE_CXX_COMPILER=$clang" -DCMAKE_BUILD_TYPE=Sanitize "-DRPCGATE_SANITIZE=$1")
  [[ $1 != *address* ]] || build_options+=(-DRPCGATE_FUZZ=ON)
  export SANITIZE=$1 UBSAN_OPTIONS=${UBSAN_OPTIONS:-print_stacktrace=1}
  ASAN_SYMBOLIZER_PATH=$(command -v llvm-symbolizer-19)
  export ASAN_SYMBOLIZER_PATH
}

# configure FOLDER [OPTION...]
configure() {
  local options=(-G Ninja -DCMAKE_UNITY_BUILD=ON -DRPCGATE_UNITY_BY_LAYER=ON)
  # The binary must find unpacked libraries, and theirs in turn, when it is run without these scripts.
  [[ ! -d $unpacked/usr/lib/$triplet ]] ||
    options+=("-DCMAKE_BUILD_RPATH=$unpacked/usr/lib/$triplet" "-DCMAKE_EXE_LINKER_FLAGS=${LDFLAGS:-} -Wl,--disable-new-dtags")
  quietly cmake -S "$root" -B "$1" "${options[@]}" "${@:2}"
}

# Progress goes to stderr, because stdout belongs to the program that scripts/run starts.
build_targets() {
  local extra
  read -ra extra <<<"${CMAKE_ARGS:-}"
  configure "$build_dir" "${build_options[@]}" "${extra[@]}"
  cmake --build "$build_dir" --parallel "$(job_count)" --target "$@" >&2
}
