# Example alerts. They take a router's name to be the same on all its hosts, and unique to it.
groups:
  - name: vrrp-xdp
    rules:
      - alert: VrrpNoActive
        expr: sum by (name) (vrrp_xdp_router_state{state="active"}) == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "No host that is scraped serves {{ $labels.name }}"}
      - alert: VrrpTwoActives
        expr: sum by (name) (vrrp_xdp_router_state{state="active"}) > 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Several hosts serve {{ $labels.name }}, so they do not hear each other"}
      - alert: VrrpNoBackup
        expr: sum by (name) (vrrp_xdp_router_state{state="backup"} * ignoring (state) (1 - vrrp_xdp_router_drained)) == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "No host could take over {{ $labels.name }}"}
      - alert: VrrpFault
        expr: vrrp_xdp_router_state{state="fault"} == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.name }} is in fault on {{ $labels.instance }}"}
      - alert: VrrpUnprotected
        expr: max by (name) (vrrp_xdp_router_protected and on (instance, name) vrrp_xdp_router_state{state="backup"} == 1 and on (instance, name) vrrp_xdp_router_info{detect!="none"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No Backup of {{ $labels.name }} has BFD Up, so failover would be slow"}
      - alert: VrrpNotAttached
        expr: vrrp_xdp_router_cloud_attached == 0 and on (instance, name) vrrp_xdp_router_state{state="active"} == 1
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is elected for {{ $labels.name }}, but the cloud does not name it"}
      - alert: VrrpFlapping
        expr: increase(vrrp_xdp_router_transitions_total[10m]) > 6
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.name }} keeps changing state on {{ $labels.instance }}"}
      - alert: VrrpFalseTakeover
        expr: increase(vrrp_xdp_router_false_takeovers_total[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} took {{ $labels.name }} from a live Active"}
      - alert: VrrpHookFailed
        expr: increase(vrrp_xdp_router_hook_failures_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A hook of {{ $labels.name }} failed on {{ $labels.instance }}"}
      - alert: VrrpWarning
        expr: vrrp_xdp_router_warnings > 0 or vrrp_xdp_warnings > 0
        for: 15m
        labels: {severity: info}
        annotations: {summary: "vrrp-xdp status has a warning on {{ $labels.instance }}"}
