- name: Check the variables and the play
  ansible.builtin.assert:
    that:
      - vrrp_xdp_package | length > 0
      - vrrp_xdp_config | length > 0
      - ansible_play_batch | length == 1
    fail_msg: "Set vrrp_xdp_package and vrrp_xdp_config, and give the play serial: 1"
    quiet: true

- name: Check the peers
  ansible.builtin.import_tasks: peers.yml

- name: Install
  ansible.builtin.import_tasks: install.yml

- name: Check this host
  ansible.builtin.import_tasks: health.yml
  when: not ansible_check_mode
