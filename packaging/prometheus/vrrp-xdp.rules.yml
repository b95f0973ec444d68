# Example alerts. They take a router's name to be the same on all its hosts, and unique to it.
groups:
  - name: vrrp-xdp
    rules:
      # A job of another name is recognised by the metrics that it had in the last day.
      - alert: VrrpDaemonDown
        expr: up{job="vrrp-xdp"} == 0 or (up == 0 and on (job, instance) last_over_time(vrrp_xdp_build_info[1d]))
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "vrrp-xdp on {{ $labels.instance }} does not answer"}
      # The second line is for a router whose daemons are all dead, and so has no metrics.
      - alert: VrrpNoActive
        expr: >-
          sum by (name) (vrrp_xdp_router_state{state="active"}) == 0
          or (count by (name) (last_over_time(vrrp_xdp_router_info[1d]) and on (job, instance) up == 0)
          unless on (name) vrrp_xdp_router_state)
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
      # The counter sees a move that was undone between two scrapes. It also counts a router's first
      # election, which is left out. The states see a move to a daemon whose counter has just been reset.
      - alert: VrrpFailover
        expr: >-
          (increase(vrrp_xdp_router_became_active_total[10m]) > 0
          and on (name) vrrp_xdp_router_state{state="active"} offset 10m == 1)
          or (sum without (state) (vrrp_xdp_router_state{state="active"}) == 1
          and on (name) sum by (name) (max_over_time(vrrp_xdp_router_state{state="active"}[10m]))
          > sum by (name) (vrrp_xdp_router_state{state="active"}))
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.name }} moved to {{ $labels.instance }} in the last 10 minutes"}
      # The longest silence never falls while a session lasts, so only a new record counts.
      - alert: VrrpMarginShrinking
        expr: >-
          vrrp_xdp_bfd_longest_silence_seconds / vrrp_xdp_bfd_detection_seconds > 0.75
          and vrrp_xdp_bfd_longest_silence_seconds > min_over_time(vrrp_xdp_bfd_longest_silence_seconds[1h])
        labels: {severity: warning}
        annotations: {summary: "A silence of {{ $labels.name }}'s BFD on {{ $labels.instance }} reached {{ $value | humanizePercentage }} of the detection time"}
      - alert: VrrpNearMisses
        expr: increase(vrrp_xdp_bfd_near_misses_total[5m]) > 10
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.name }}'s BFD packets keep being lost or late on {{ $labels.instance }}"}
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
