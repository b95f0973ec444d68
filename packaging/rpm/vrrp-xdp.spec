# Packs the build in cmake_build_dir with its static binary. scripts/package-rpm runs it.

# The binary is stripped already, and rpm's other steps differ from one distribution to the next.
%global __os_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
# Every rpm can read gzip.
%global _binary_payload w6.gzdio

Name: vrrp-xdp
Version: %{package_version}
Release: 1
Summary: VRRP daemon whose failure detector runs in the kernel
License: MIT AND BSD-2-Clause AND BSD-3-Clause AND ISC AND Zlib AND LGPL-2.1-only AND LGPL-2.1-or-later AND LGPL-3.0-or-later AND GPL-3.0-or-later WITH GCC-exception-3.1
# Only the cloud providers need other programs, and most hosts use no provider.
AutoReqProv: no

%description
Two or more hosts share an IPv4 or IPv6 address by VRRP. XDP and TC programs
watch the host that holds it with BFD, so that another takes over within
milliseconds, while a daemon that stalls or restarts moves nothing.

The binary is statically linked, so it needs none of the host's libraries.

%install
DESTDIR="%{buildroot}" cmake --install "%{cmake_build_dir}" --prefix /usr
install -m 755 "%{cmake_build_dir}/static/vrrp-xdp" "%{buildroot}/usr/bin/vrrp-xdp"
mkdir -p "%{buildroot}/etc/vrrp-xdp" "%{buildroot}/usr/share/licenses"
cp -r "%{cmake_build_dir}/static/licenses" "%{buildroot}/usr/share/licenses/vrrp-xdp"
chmod -R u=rwX,go=rX "%{buildroot}"
gzip -9n "%{buildroot}"/usr/share/man/man?/*

%files
%dir /etc/vrrp-xdp
/usr/bin/vrrp-xdp
/usr/lib/systemd/system/*
/usr/lib/sysusers.d/vrrp-xdp.conf
/usr/libexec/vrrp-xdp
/usr/share/bash-completion/completions/vrrp-xdp
%doc /usr/share/doc/vrrp-xdp
%doc /usr/share/man/man?/*
%license /usr/share/licenses/vrrp-xdp

%post
if command -v systemd-sysusers >/dev/null; then systemd-sysusers vrrp-xdp.conf || true; fi
[ -d /run/systemd/system ] || exit 0
systemctl daemon-reload || true
[ "$1" -gt 1 ] || exit 0
systemctl try-restart vrrp-xdp-arbiter.service || true
# `restart` checks the file first. The unit's own restart would hand the addresses over.
if systemctl --quiet is-active vrrp-xdp-keepalived.service; then
  vrrp-xdp restart || echo "vrrp-xdp: mend the file, then: vrrp-xdp restart" >&2
fi
# A restart moves nothing if the new daemon starts. It would not with a bad file, so the old one is
# then left to serve.
if systemctl --quiet is-active vrrp-xdp.service; then
  if vrrp-xdp check /etc/vrrp-xdp/vrrp-xdp.toml >/dev/null; then
    systemctl try-restart vrrp-xdp.service || true
  else
    echo "vrrp-xdp: the old daemon still runs; mend the file, then: systemctl restart vrrp-xdp" >&2
  fi
fi

%preun
if [ "$1" -eq 0 ] && [ -d /run/systemd/system ]; then
  systemctl disable --now vrrp-xdp.service vrrp-xdp-keepalived.service vrrp-xdp-arbiter.service || true
fi

%postun
if [ "$1" -eq 0 ] && [ -d /run/systemd/system ]; then systemctl daemon-reload || true; fi
