# Installs or upgrades vrrp-xdp on the inventory's group "vrrp_xdp". See docs/ansible.md.
- name: Roll out vrrp-xdp, one host at a time
  hosts: vrrp_xdp
  serial: 1
  any_errors_fatal: true
  become: true
  gather_facts: false
  roles:
    - vrrp_xdp
