- name: Give the checks time to fail
  ansible.builtin.pause:
    seconds: "{{ vrrp_xdp_settle_seconds }}"
  when: vrrp_xdp_service is changed or vrrp_xdp_install is changed

- name: Stop unless this host becomes healthy
  ansible.builtin.command: vrrp-xdp status --check
  register: vrrp_xdp_health
  until: vrrp_xdp_health.rc in vrrp_xdp_healthy_statuses
  retries: "{{ vrrp_xdp_health_retries }}"
  delay: 2
  changed_when: false
  failed_when: vrrp_xdp_health.rc not in vrrp_xdp_healthy_statuses
