# A static pod that holds the control plane's address. Copy it to /etc/kubernetes/manifests on every
# control-plane node, after the image and /etc/vrrp-xdp/vrrp-xdp.toml. See containers.md.
apiVersion: v1
kind: Pod
metadata:
  name: vrrp-xdp
  namespace: kube-system
spec:
  hostNetwork: true
  priorityClassName: system-node-critical
  priority: 2000001000  # The kubelet does not look the class up for a static pod.
  containers:
    - name: vrrp-xdp
      image: localhost/vrrp-xdp:0.1.0
      imagePullPolicy: Never
      # No CPU limit: a daemon that is throttled is late to take over.
      resources:
        requests: {cpu: 50m, memory: 64Mi}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        # The profile must allow bpf(2) with CAP_BPF. containerd's does.
        seccompProfile: {type: RuntimeDefault}
        capabilities:
          drop: [ALL]
          add: [NET_ADMIN, NET_RAW, BPF, PERFMON]
      volumeMounts:
        - {name: config, mountPath: /etc/vrrp-xdp, readOnly: true}
        - {name: bpffs, mountPath: /sys/fs/bpf}
        - {name: run, mountPath: /run/vrrp-xdp}
        - {name: state, mountPath: /var/lib/vrrp-xdp}
  volumes:
    - {name: config, hostPath: {path: /etc/vrrp-xdp, type: Directory}}
    - {name: bpffs, hostPath: {path: /sys/fs/bpf, type: Directory}}
    - {name: run, hostPath: {path: /run/vrrp-xdp, type: DirectoryOrCreate}}
    - {name: state, hostPath: {path: /var/lib/vrrp-xdp, type: DirectoryOrCreate}}
