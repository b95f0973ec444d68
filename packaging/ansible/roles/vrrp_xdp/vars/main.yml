# Exit statuses of `status --check`.
vrrp_xdp_healthy_statuses: "{{ [0, 1] if vrrp_xdp_allow_warnings | bool else [0] }}"
