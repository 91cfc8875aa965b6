# shellcheck shell=bash
# Gets Debian packages: with apt-get where that is allowed, and otherwise by unpacking them under .deps/.
# Expects $root, the project's folder.

deps=${root:?}/.deps
unpacked=$deps/root
archives=$deps/apt/archives
triplet=$(dpkg-query --listfiles libc6 2>/dev/null | sed -n 's|^/usr/lib/\([^/]*-linux-[^/]*\)$|\1|p' | head -n 1) || true

say() { printf '%s\n' "$*" >&2; }
die() {
  say "error: $*"
  exit 1
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-deb >/dev/null; }

# Runs a command and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    tail -n 30 <<<"$output" >&2
    return 1
  }
}

prepend() {
  [[ :${!1:-}: == *:$2:* ]] || export "$1=$2${!1:+:${!1}}"
}

# Lets tools, the compiler and CMake find what is under .deps/.
use_unpacked() {
  # Servers are in sbin, which only root has on its path.
  [[ :$PATH: == *:/usr/sbin:* ]] || PATH+=:/usr/sbin
  if [[ -d $unpacked ]]; then
    prepend PATH "$unpacked/usr/bin:$unpacked/usr/sbin"
    prepend CMAKE_PREFIX_PATH "$unpacked/usr"
    prepend CPLUS_INCLUDE_PATH "$unpacked/usr/include/$triplet:$unpacked/usr/include"
    prepend LIBRARY_PATH "$unpacked/usr/lib/$triplet"
    # Chromium links PulseAudio, which keeps a library in a folder of its own.
    prepend LD_LIBRARY_PATH "$unpacked/usr/lib/$triplet:$unpacked/usr/lib/$triplet/pulseaudio"
    prepend PYTHONPATH "$unpacked/usr/lib/python3/dist-packages"
    [[ ! -f $unpacked/fonts.conf ]] || export FONTCONFIG_FILE=$unpacked/fonts.conf
  fi
  [[ ! -d $deps/node ]] || prepend PATH "$deps/node/bin"
  hash -r
}

# Sets $apt_options, and $as_root if packages can be installed, and fetches the package lists.
prepare_apt() {
  [[ ! -v apt_options ]] || return 0
  apt_options=(-o DPkg::Lock::Timeout=300)
  if ((EUID == 0)); then
    as_root=(env)
  elif command -v sudo >/dev/null && { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }; then
    as_root=(sudo env)
  else
    mkdir -p "$deps/apt/lists/partial"
    apt_options+=(-o "Dir::State::Lists=$deps/apt/lists" -o "Dir::Cache=$deps/apt" -o Debug::NoLocking=true)
  fi
  # One unreachable source need not matter; if it does, the next step says so.
  quietly "${as_root[@]}" apt-get "${apt_options[@]}" update || say "Going on with the package lists at hand."
}

install_packages() {
  prepare_apt
  if [[ -v as_root ]]; then
    say "Installing $*"
    quietly "${as_root[@]}" DEBIAN_FRONTEND=noninteractive \
      apt-get "${apt_options[@]}" install --yes --no-install-recommends --no-remove "$@" && return
    # As when an older Boost is installed: it stays, and ours goes beside it.
    say "They cannot be installed as the system stands."
  fi
  unpack_packages "$@"
}

# Unpacks packages, and those of their dependencies that the system lacks.
unpack_packages() {
  say "Unpacking $* under $deps"
  mkdir -p "$archives/partial"
  quietly apt-get "${apt_options[@]}" -o "Dir::Cache::Archives=$archives" -o Debug::NoLocking=true \
    install --download-only --reinstall --yes --no-install-recommends "$@" || die "could not download: $*"
  unpack_archives
}

unpack_alone() {
  say "Unpacking $* under $deps"
  mkdir -p "$archives"
  (cd "$archives" && quietly apt-get "${apt_options[@]}" download "$@") || die "could not download: $*"
  unpack_archives
}

unpack_archives() {
  local archive
  mkdir -p "$unpacked/usr/lib"
  [[ -e $unpacked/lib ]] || ln -s usr/lib "$unpacked/lib"
  for archive in "$archives"/*.deb; do
    [[ ! -e $archive.unpacked ]] || continue
    dpkg-deb --fsys-tarfile "$archive" | tar --extract --keep-directory-symlink --directory "$unpacked"
    touch "$archive.unpacked"
  done
  relocate_links
  relocate_compiler
  relocate_tools
  use_unpacked
}

# A link may lead to another unpacked package or to an installed one.
relocate_links() {
  local link target file
  while IFS= read -r -d '' link; do
    target=$(readlink "$link")
    [[ $target != "$unpacked"/* ]] || continue
    [[ $target == /* ]] || target=$(realpath --canonicalize-missing --no-symlinks "$(dirname "${link#"$unpacked"}")/$target")
    if [[ -e $unpacked$target ]]; then
      [[ $link -ef $unpacked$target ]] || ln -sfn "$unpacked$target" "$link"
    elif [[ -e $target && $target == *.so* ]]; then
      # CMake's package files also name a library by its full version.
      for file in "$target"*; do ln -sfn "$file" "$(dirname "$link")/${file##*/}"; done
      ln -sfn "$target" "$link"
    elif [[ -e $target ]]; then
      ln -sfn "$target" "$link"
    fi
  done < <(find "$unpacked/usr" -path "$unpacked/usr/share/doc" -prune -o -type l \( -lname '/*' -o -xtype l \) -print0)
}

relocate_compiler() {
  local libraries=$unpacked/usr/lib/$triplet script file folder
  # An unpacked g++ looks for the rest of GCC beside itself.
  if [[ -d $unpacked/usr/lib/gcc && -d /usr/lib/gcc ]]; then
    while IFS= read -r file; do
      [[ -e $unpacked$file ]] || { mkdir -p "$unpacked${file%/*}" && ln -sfn "$file" "$unpacked$file"; }
    done < <(find /usr/lib/gcc /usr/libexec/gcc ! -type d 2>/dev/null)
  fi
  # The C library's headers must come after the C++ ones that wrap them, so they move to where GCC looks last.
  if [[ -f $unpacked/usr/include/stdlib.h ]]; then
    local last=$unpacked/usr/$triplet/include
    mkdir -p "$last"
    while IFS= read -r file; do
      [[ ! -f $unpacked/usr/include/$file ]] || mv "$unpacked/usr/include/$file" "$last/"
    done < <(dpkg-deb --fsys-tarfile "$archives"/libc6-dev_*.deb | tar --list | sed -n 's|^\./usr/include/\([^/]*\.h\)$|\1|p')
  fi
  # Clang builds with GCC's library and start files, and reads these options from beside itself.
  if [[ -d $unpacked/usr/lib/gcc ]]; then
    for folder in "$unpacked"/usr/{.,lib/llvm-*}/bin; do
      [[ ! -d $folder ]] ||
        echo "'--gcc-toolchain=$unpacked/usr' '-B$libraries' '-idirafter$unpacked/usr/$triplet/include'" >"$folder/clang++.cfg"
    done
  fi
  # These are linker scripts, which name other libraries by absolute path.
  for script in "$libraries"/lib{c,m}.so; do
    [[ -f $script && ! -L $script ]] || continue
    sed -i "s|/usr/lib/$triplet/\([a-z_]*\.a\)|\1|g" "$script"
  done
}

# Some programs name their own files by absolute path.
relocate_tools() {
  local bin=$unpacked/usr/bin
  [[ ! -f $bin/mypy ]] || sed -i '1s|^#! */usr/bin/python3|#!/usr/bin/env python3|' "$bin/mypy"
  if [[ -x $unpacked/usr/lib/chromium/chromium ]]; then
    ln -sfn ../lib/chromium/chromium "$bin/chromium"
    [[ -f /etc/fonts/fonts.conf ]] ||
      echo '<fontconfig><dir prefix="relative">usr/share/fonts</dir><cachedir prefix="xdg">fontconfig</cachedir></fontconfig>' \
        >"$unpacked/fonts.conf"
  fi
}
