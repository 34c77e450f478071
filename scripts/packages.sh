# shellcheck shell=bash
# Installs Debian or Ubuntu packages. Sourced by ./dev and .ci/run.

# shellcheck disable=SC2034 # these are for the scripts that source this
{
  BUILD_PACKAGES=(build-essential cmake ninja-build pkg-config libjansson-dev libsndfile1-dev
    libpcap-dev libzstd-dev ocl-icd-opencl-dev)
  TEST_PACKAGES=(libcmocka-dev libfec-dev libliquid-dev python3 python3-numpy ffmpeg pocl-opencl-icd
    libopenmpi-dev openmpi-bin tcpdump tshark zstd python3-pytest python3-scipy python3-matplotlib)
  BENCH_PACKAGES=(libbenchmark-dev libfec-dev)
}

# The arguments that are not installed, one a line. A name may end in an architecture.
missing_packages() {
  local package
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
      echo "$package"
    fi
  done
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "This needs root, and there is no sudo. As root, run: $*" >&2
    return 1
  fi
}

install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu, so nothing is installed. Their names for what is needed: $*"
    return
  fi
  local missing
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]})) || return 0
  echo "Installing with apt-get: ${missing[*]}"
  as_root apt-get update -qq || echo "The package lists could not be updated; trying the old ones."
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
