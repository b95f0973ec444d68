# Shared by the scripts: what each job needs from Debian, and the build.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
export PATH="$PATH:/usr/sbin:/sbin"
export PYTHONDONTWRITEBYTECODE=1
export VRRP_XDP_BUILD="${VRRP_XDP_BUILD:-$PWD/build}"

# Debian's own interpreter is the one that sees Debian's Python packages.
python() { /usr/bin/python3 "$@"; }

require_root() {
  if [[ $EUID -ne 0 ]]; then
    echo "$0 installs packages and makes network namespaces; run it with sudo" >&2
    exit 1
  fi
}

install_packages() {
  local package missing=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian; going on as if these were installed: ${missing[*]}" >&2
    return
  fi
  echo "Installing ${missing[*]}"
  {
    flock 9  # Scripts may run side by side.
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
  } 9<scripts/lib.sh
}

# shellcheck source=/dev/null
debian_suite() (source /etc/os-release && echo "$VERSION_CODENAME")

# Prints the address of the Debian mirror that apt uses.
debian_mirror() {
  local suite mirror
  suite=$(debian_suite)
  # shellcheck disable=SC2016 # apt expands it.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Origin: Debian' \
    'Component: main' 'Identifier: Packages' | sed -n 1p)
  echo "${mirror:?apt knows no Debian mirror for $suite}"
}

# Puts a bpftool that runs on PATH, or fails. Ubuntu's /usr/sbin/bpftool is a wrapper that works only
# with the linux-tools of the running kernel, but those of any kernel will do for us.
find_bpftool() {
  local directory
  if bpftool version &>/dev/null; then return; fi
  while read -r directory; do
    if "$directory/bpftool" version &>/dev/null; then PATH=$directory:$PATH && return; fi
  done < <(printf '%s\n' /usr/lib/linux-tools/* | sort --version-sort --reverse)
  return 1
}

install_bpftool() {
  if find_bpftool; then return; fi
  # Up to Ubuntu 24.04, bpftool is only a name that the wrapper's package provides.
  if [[ $(apt-cache show bpftool 2>/dev/null) != *'Package: bpftool'* ]] &&
    apt-cache show linux-tools-generic &>/dev/null; then
    install_packages linux-tools-generic
  else
    install_packages bpftool
  fi
  find_bpftool || { echo "There is no bpftool that runs" >&2 && return 1; }
}

install_build_packages() {
  install_packages build-essential cmake pkgconf clang libbpf-dev libnl-route-3-dev libcli11-dev \
    libfmt-dev libtomlplusplus-dev nlohmann-json3-dev libcap-dev libsystemd-dev libseccomp-dev \
    libsodium-dev libmd-dev
  install_bpftool
}

install_lab_packages() {
  install_packages python3 iproute2 nftables ethtool iputils-ping util-linux mount
}

install_test_packages() {
  install_packages libgtest-dev libgmock-dev libpcap-dev libssl-dev python3-pytest python3-scapy \
    tshark procps \
    python3-pytest-xdist keepalived frr bird2 haproxy prometheus iptables awscli hcloud-cli \
    python3-jmespath python3-jsonschema debhelper lintian wireguard-tools conntrack conntrackd \
    podman crun buildah rpm jq
}

# build_product [CMAKE_OPTION...]
build_product() {
  install_build_packages
  cmake -B "$VRRP_XDP_BUILD" --log-level=WARNING "$@"
  cmake --build "$VRRP_XDP_BUILD" --parallel "$(nproc)" --target vrrp-xdp
}

# build TARGET [CMAKE_OPTION...]: the product and TARGET, with all that the lab needs.
build() {
  install_lab_packages
  build_product -DVRRP_XDP_LAB=ON "${@:2}"
  cmake --build "$VRRP_XDP_BUILD" --parallel "$(nproc)" --target "$1"
}

build_tests() {
  install_test_packages
  build all -DVRRP_XDP_TESTS=ON -DVRRP_XDP_WERROR=ON
}
