# shellcheck shell=bash
# What each script needs. On Debian and its relatives it is fetched; elsewhere what is missing is named.
# Expects $root, the project's folder.

# shellcheck source=scripts/lib/packages.sh
source "${root:?}/scripts/lib/packages.sh"

# Each need is [HOW:]PACKAGE=PROOF. The proof is a program, a <header>, a lib*.so, a folder in share/, or
# clang:HEADER for one of Clang's own.
# BOOST stands for the version that boost_version picks, and A|B for the first of these that the system offers.
# A package is installed where that is allowed, and else unpacked under .deps/. These are always unpacked:
#   server:  installing it would start a service
#   alone:   it comes without its dependencies, which we do not use and which may conflict with our Boost
build_needs=(
  "g++=${CXX:-g++}" cmake=cmake ninja-build=ninja ccache=ccache
  'libboostBOOST-dev=<boost/url.hpp>' libboost-urlBOOST-dev=libboost_url.so
  'libspdlog-dev=<spdlog/spdlog.h>' 'libcli11-dev=<CLI/CLI.hpp>' 'libyaml-cpp-dev=<yaml-cpp/yaml.h>'
  'libssl-dev=<openssl/ssl.h>' 'libcpp-jwt-dev=<jwt/jwt.hpp>' 'zlib1g-dev=<zlib.h>'
  'alone:libmsgpack-cxx-dev=<msgpack.hpp>' 'libpcre2-dev=<pcre2.h>' 'rapidjson-dev=<rapidjson/writer.h>'
)
unit_test_needs=(
  'doctest-dev=<doctest/doctest.h>' 'libsimdjson-dev=<simdjson.h>'
  alone:json-schema-test-suite=share/json-schema-test-suite
)
e2e_needs=(
  python3=python3 "chromium=${CHROMIUM:-chromium}" curl=curl openssl=openssl aria2=aria2c clangd=clangd
  "firefox-esr=${FIREFOX:-firefox-esr}" server:haproxy=haproxy 'alone:promtool|prometheus=promtool'
)
# Older versions of Clang cannot compile all of C++20. Sanitizer reports need llvm-symbolizer to name lines.
clang="clang++-19"
sanitizer_needs=("clang-19=$clang" 'libclang-rt-19-dev=clang:fuzzer/FuzzedDataProvider.h' llvm-19=llvm-symbolizer-19)
# Each version of these tools formats and warns differently.
lint_needs=(
  clang-format-14=clang-format-14 "clang-19=$clang" clang-tidy-19=clang-tidy-19 shellcheck=shellcheck
  python3=python3 mypy=mypy
)
bench_needs=(wrk=wrk server:nginx=nginx server:haproxy=haproxy websocketd=websocketd)
node_version=20

is_met() {
  local compiler=${CXX:-g++}
  case $1 in
    \<*) printf '#if !__has_include(%s)\n#error\n#endif\n' "$1" | "$compiler" -E -x c++ - &>/dev/null ;;
    lib*.so) [[ $("$compiler" -print-file-name="$1" 2>/dev/null) == /* ]] ;;
    share/*) [[ -d /usr/$1 || -d /usr/local/$1 || -d $unpacked/usr/$1 ]] ;;
    clang:*) [[ -f $("$clang" -print-resource-dir 2>/dev/null)/include/${1#clang:} ]] ;;
    *) command -v "$1" >/dev/null ;;
  esac
}

# The system's default Boost if that is new enough.
boost_version() {
  local version
  version=$(apt-cache "${apt_options[@]}" show libboost-dev 2>/dev/null | sed -n 's/^Version: \([0-9]*\.[0-9]*\).*/\1/p')
  printf '%s\n' 1.81 "$version" | sort --version-sort | tail -n 1
}

unmet() {
  local each
  for each in "$@"; do is_met "${each#*=}" || echo "$each"; done
}

# The name under which this system offers the package of a need.
package_of() {
  local names=${1%%=*} name
  names=${names#*:}
  [[ $names != *BOOST* ]] || names=${names/BOOST/$(boost_version)}
  for name in ${names//|/ }; do
    [[ $names != *"$name|"* || -n $(apt-cache "${apt_options[@]}" show "$name" 2>/dev/null) ]] && break
  done
  echo "$name"
}

fetch() {
  local each ordinary=() servers=() alone=()
  prepare_apt
  for each in "$@"; do
    case $each in
      server:*) servers+=("$(package_of "$each")") ;;
      alone:*) alone+=("$(package_of "$each")") ;;
      *) ordinary+=("$(package_of "$each")") ;;
    esac
  done
  ((${#ordinary[@]} == 0)) || install_packages "${ordinary[@]}"
  ((${#servers[@]} == 0)) || unpack_packages "${servers[@]}"
  ((${#alone[@]} == 0)) || unpack_alone "${alone[@]}"
}

need() {
  local missing each package
  mapfile -t missing < <(unmet "$@")
  if ((${#missing[@]})) && has_apt; then
    fetch "${missing[@]}"
    mapfile -t missing < <(unmet "$@")
  fi
  ((${#missing[@]})) || return 0
  say "Install these and run this again. Boost must be 1.81 or newer."
  for each in "${missing[@]/BOOST/}"; do
    package=${each%%=*}
    say "  ${each#*=} (in Debian: ${package#*:})"
  done
  exit 1
}

has_node() {
  command -v npm >/dev/null && [[ $(node --version 2>/dev/null) =~ ^v([0-9]+) ]] && ((BASH_REMATCH[1] >= node_version))
}

# Debian 12's Node.js is too old for the tests, and none of Debian's runs from an unpacked folder. Its npm
# can still fetch a self-contained one.
fetch_node() {
  local npm=(npm) folder=$deps
  if ! npm --version &>/dev/null; then
    install_packages nodejs npm ca-certificates
    if has_node && [[ ! -x $unpacked/usr/bin/node ]]; then return; fi
  fi
  if [[ -x $unpacked/usr/bin/node ]]; then
    # The library loads parts of itself from /usr/share/nodejs. Make that path relative, at the same length.
    LC_ALL=C sed -i 's|/usr/share/nodejs/|usr/share/nodejs//|g' "$unpacked/usr/lib/$triplet"/libnode.so.*
    folder=$unpacked
    npm=(env "NODE_PATH=$unpacked/usr/share/nodejs" node "$unpacked/usr/share/nodejs/npm/bin/npm-cli.js")
    if [[ ! -f /etc/ssl/certs/ca-certificates.crt ]]; then
      cat "$unpacked"/usr/share/ca-certificates/mozilla/*.crt >"$deps/certificates.pem"
      npm=(env "SSL_CERT_FILE=${SSL_CERT_FILE:-$deps/certificates.pem}" "${npm[@]}")
    fi
  fi
  say "Fetching Node.js $node_version into $deps"
  mkdir -p "$deps"
  (
    cd "$folder" &&
      quietly "${npm[@]}" install --global --prefix "$deps/node" "node-linux-$(node -p process.arch)@$node_version" npm@10
  ) || die "could not fetch Node.js; install version $node_version or newer, with npm"
  use_unpacked
}

need_node_modules() {
  if ! has_node && has_apt; then fetch_node; fi
  has_node || die "install Node.js $node_version or newer, with npm, and run this again"
  # A linked folder belongs to another checkout, and npm ci would empty it.
  [[ -L $root/node_modules ]] && return
  [[ ! $root/package-lock.json -nt $root/node_modules/.package-lock.json ]] && return
  say "Installing npm packages"
  (cd "$root" && quietly npm ci --no-audit --no-fund)
}

need_for_build() { need "${build_needs[@]}"; }

need_for_tests() {
  need "${build_needs[@]}" "${unit_test_needs[@]}" "${e2e_needs[@]}"
  need_node_modules
}

need_for_sanitizers() { need "${build_needs[@]}" "${unit_test_needs[@]}" "${sanitizer_needs[@]}"; }

need_for_bench() {
  need "${build_needs[@]}" "${bench_needs[@]}"
  need_node_modules
}

need_for_lint() {
  need "${build_needs[@]}" "${unit_test_needs[@]}" "${lint_needs[@]}"
  need_node_modules
}

use_unpacked
