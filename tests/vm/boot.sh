# Shared by the scripts that boot Debian's kernel in QEMU. Source scripts/lib.sh first.
# shellcheck shell=bash disable=SC2034 # Those scripts use the variables.

vm=$VRRP_XDP_BUILD/vm
emulator=(qemu-system-x86_64)
# With norandmaps a program has the same addresses at each run, so QEMU translates it only once.
cmdline='console=ttyS0 quiet panic=-1 softlockup_panic=1 norandmaps vrrp-xdp-guest'

install_qemu_packages() { install_packages qemu-system-x86 busybox-static cpio kmod xz-utils; }

# fetch_kernel [APT_OPTION...]: sets release, and kernel to the directory where it is unpacked.
# shellcheck disable=SC2120 # Only some scripts pass options.
fetch_kernel() {
  local package
  package=$(apt-cache "$@" depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
  release=${package#linux-image-}
  kernel=$vm/$release
  if [[ -e $kernel/lib/modules/$release/modules.dep ]]; then return; fi
  mkdir -p "$kernel"
  (cd "$vm" && apt-get "$@" download -qq -o APT::Sandbox::User=root "$package")
  dpkg --extract "$vm/$package"_*.deb "$kernel"
  rm "$vm/$package"_*.deb
  if [[ ! -e $kernel/lib ]]; then ln -s usr/lib "$kernel/lib"; fi # As on Debian 13.
  depmod --basedir "$kernel" "$release"
}

# prepare_boot TREE INIT MODULE...: packs TREE into an initramfs, and sets qemu to a command that
# boots it.
prepare_boot() {
  local tree=$1 module order=100
  install -D /bin/busybox "$tree/bin/busybox"
  install "$2" "$tree/init"
  while read -r module; do
    install -D "$module" "$tree/modules/$((order++))-${module##*/}"
  done < <(modprobe --dirname "$kernel" --set-version "$release" --show-depends --all \
    crc32c_generic virtio_pci 9pnet_virtio 9p "${@:3}" |
    awk '$1 == "insmod" && !/crc32c-intel/ && !seen[$2]++ { print $2 }')
  find "$tree" -name '*.ko.xz' -exec unxz {} + # An emulated guest would be slow to.
  (cd "$tree" && find . | cpio --quiet --create --format=newc >"$tree.cpio")

  # One CPU. With two, QEMU 7.2 can keep its translation of a breakpoint that the other CPU has since
  # patched away, as the kernel does for a static key, and the guest then traps there for ever.
  qemu=("${emulator[@]}" -accel tcg -smp 1 -nodefaults -no-reboot -display none
    -kernel "$kernel/boot/vmlinuz-$release" -initrd "$tree.cpio")
}
