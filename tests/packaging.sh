#!/bin/bash
# usage: tests/packaging.sh [BUILD_DIRECTORY]
# Uses gigafec as a stranger would, in a scratch folder: from the Debian package, and through
# pkg-config, find_package and FetchContent (which sees the last commit). It changes nothing outside
# that folder and the build directory.
set -euo pipefail
source_dir=$(cd "$(dirname "$0")/.." && pwd)
build_dir=$(cd "${1:-$source_dir/build}" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
prefix=$scratch/root/usr

# Runs a step, and shows its output only if it fails.
step() {
  echo "packaging: $1"
  set +e
  (set -ex; "$1") >"$scratch/log" 2>&1
  local status=$?
  set -e
  ((status == 0)) || { cat "$scratch/log"; exit 1; }
}

debian_package() {
  cpack --config "$build_dir/CPackConfig.cmake" -B packages
  local depends
  depends=$(dpkg-deb --field packages/*.deb Depends)
  [[ $depends == *libjansson* && $depends != *mpi* ]]
  dpkg-checkbuilddeps -I -d "$depends" /dev/null
  dpkg-deb --extract packages/*.deb root
}

main_job() {
  local mode=s2-normal-8psk-3/5
  for packet in $(seq 1000); do printf 'G%0187d' "$packet"; done >in.ts
  "$prefix/bin/gigafec" encode $mode in.ts -o clean.cf32
  "$prefix/bin/gigafec" channel clean.cf32 -o noisy.cf32 --snr 6.5
  "$prefix/bin/gigafec" decode $mode noisy.cf32 -o out.ts
  cmp -n "$(wc -c <in.ts)" in.ts out.ts
}

man_page() {
  groff -man -ww -Tascii -P-cbou "$prefix/share/man/man1/gigafec.1" >page 2>warnings
  diff /dev/null warnings
  grep -e '--llr-invert' page
  test -s "$prefix/share/bash-completion/completions/gigafec"
}

through_pkg_config() {
  local example=$prefix/share/doc/gigafec/examples/decode_frame.c shared static
  PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name gigafec.pc)")
  export PKG_CONFIG_PATH
  read -ra shared < <(pkg-config --cflags --libs gigafec)
  read -ra static < <(pkg-config --static --cflags --libs gigafec)
  cc "$example" "${shared[@]}" -o with_shared
  LD_LIBRARY_PATH=$(pkg-config --variable=libdir gigafec) ./with_shared
  cc "$example" "${static[@]/#-lgigafec/-l:libgigafec.a}" -o with_static
  ./with_static
  for header in "$prefix"/include/gigafec/*.h; do
    cc -std=c99 -I"$prefix/include" -Wall -Wextra -Werror -fsyntax-only -include "$header" "$example"
    echo "#include <gigafec/${header##*/}>"
  done >all.cc
  echo 'int main() { return !gfec_version(); }' >>all.cc
  c++ -std=c++11 -Wall -Wextra -pedantic -Werror all.cc "${shared[@]}" -o from_cxx
}

through_find_package() {
  cmake -S "$prefix/share/doc/gigafec/examples" -B found -DCMAKE_PREFIX_PATH="$prefix"
  cmake --build found
  found/decode_frame
}

# With pkg-config out of reach, this fails if the library asks for the command's dependencies.
through_fetch_content() {
  mkdir user
  cp "$source_dir/examples/decode_frame.c" user
  cat >user/CMakeLists.txt <<EOF
cmake_minimum_required(VERSION 3.21)
project(user C)
include(FetchContent)
FetchContent_Declare(gigafec GIT_REPOSITORY "file://$source_dir"
                     GIT_TAG $(git -C "$source_dir" rev-parse HEAD))
FetchContent_MakeAvailable(gigafec)
add_executable(user decode_frame.c)
target_link_libraries(user PRIVATE gigafec::static)
EOF
  cmake -S user -B fetched -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON
  cmake --build fetched --target user --parallel "$(nproc)"
  fetched/user
}

source_archive() {
  cpack --config "$build_dir/CPackSourceConfig.cmake" -B packages
  tar -xzf packages/*.tar.gz
  test ! -e gigafec-*/build
  test ! -e gigafec-*/.git
  cmake -S gigafec-*/ -B unpacked -DGIGAFEC_TESTS=ON
}

step debian_package
step main_job
step man_page
step through_pkg_config
step through_find_package
step through_fetch_content
step source_archive
