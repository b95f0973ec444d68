# Required: the path of the Debian package on the controller, and the text of vrrp-xdp.toml.
vrrp_xdp_package: ""
vrrp_xdp_config: ""

vrrp_xdp_allow_downgrade: false

# The hosts that must be healthy before this one is changed.
vrrp_xdp_peers: "{{ ansible_play_hosts_all | reject('eq', inventory_hostname) | list }}"
# Whether a host with warnings counts as healthy.
vrrp_xdp_allow_warnings: false
# How long a change has to show its faults, and then how often to ask, 2 s apart.
vrrp_xdp_settle_seconds: 10
vrrp_xdp_health_retries: 30
