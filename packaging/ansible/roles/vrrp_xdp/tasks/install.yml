- name: Copy the package
  ansible.builtin.copy:
    src: "{{ vrrp_xdp_package }}"
    dest: /var/cache/vrrp-xdp.deb
    mode: "0644"
  register: vrrp_xdp_copy

# The package restarts a running daemon, and the new one adopts the routers. It goes before the
# configuration, which may have keys that the old release does not know.
- name: Install the package
  ansible.builtin.apt:
    deb: /var/cache/vrrp-xdp.deb
    allow_downgrade: "{{ vrrp_xdp_allow_downgrade }}"
  when: not (ansible_check_mode and vrrp_xdp_copy is changed)
  register: vrrp_xdp_install

# The file is checked in its own directory, because `include` is relative to that.
- name: Write the configuration, if it is valid
  ansible.builtin.copy:
    content: "{{ vrrp_xdp_config }}"
    dest: /etc/vrrp-xdp/vrrp-xdp.toml
    mode: "0600"
    validate: >-
      sh -c 'new=/etc/vrrp-xdp/vrrp-xdp.toml.new; trap "rm -f $new" EXIT;
      install -m 600 "$0" $new && vrrp-xdp check $new' %s
  diff: false  # It may hold a password.
  register: vrrp_xdp_file

# The package leaves the old daemon running if the former file was bad. The reload does not depend
# on a change, since an earlier run may have been interrupted just after writing the file.
- name: Start, restart or reload the daemon
  ansible.builtin.shell: |
    set -e
    if ! systemctl --quiet is-enabled vrrp-xdp; then
      systemctl --quiet enable vrrp-xdp
      echo enabled
    fi
    pid=$(systemctl show --value --property MainPID vrrp-xdp)
    if [ "/proc/$pid/exe" -ef /usr/bin/vrrp-xdp ]; then
      vrrp-xdp reload >&2
    else
      systemctl restart vrrp-xdp
      echo started
    fi
  register: vrrp_xdp_service
  changed_when: vrrp_xdp_service.stdout != "" or vrrp_xdp_file is changed
