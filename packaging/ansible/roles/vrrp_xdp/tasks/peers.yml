# A peer whose unit is neither enabled nor running has not been set up yet. Releases that have no
# --check can say only that their daemon answers.
- name: Stop unless the peers are healthy
  ansible.builtin.shell: |
    systemctl --quiet is-active vrrp-xdp || systemctl --quiet is-enabled vrrp-xdp || exit 0
    if vrrp-xdp status --help | grep -q -e --check; then exec vrrp-xdp status --check; fi
    vrrp-xdp status || exit 2
  delegate_to: "{{ item }}"
  loop: "{{ vrrp_xdp_peers }}"
  register: vrrp_xdp_peer_health
  check_mode: false
  changed_when: false
  failed_when: vrrp_xdp_peer_health.rc not in vrrp_xdp_healthy_statuses
