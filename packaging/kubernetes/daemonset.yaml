# tusk on every node. It was tested as a Podman container with these settings, but on no cluster.
# Build the image with `make image`, and load it on the nodes or push it to your registry.
# The namespace must allow the Pod Security level "privileged".
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tusk
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tusk}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tusk}
    spec:
      hostNetwork: true  # the node's interfaces
      hostPID: true  # the node's pids, and the sockets in its pods
      automountServiceAccountToken: false  # tusk asks no API
      enableServiceLinks: false
      tolerations:
        - operator: Exists
      containers:
        - name: tusk
          image: localhost/tusk:0.1.0
          # Without -i, the interface of the default route.
          args: [run, --store, /var/lib/tusk/tusk.db, --quiet]
          securityContext:
            # Kubernetes hands capabilities to no other user.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [BPF, NET_ADMIN, PERFMON]
            # Some runtimes' default allows bpf() only with SYS_ADMIN, which is far more.
            seccompProfile: {type: Unconfined}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          volumeMounts:
            - {name: history, mountPath: /var/lib/tusk}
            - {name: cgroups, mountPath: /sys/fs/cgroup, readOnly: true}
            - {name: pod-names, mountPath: /var/log/containers, readOnly: true}
            - {name: user-names, mountPath: /etc/passwd, readOnly: true}
      volumes:
        - name: history
          hostPath: {path: /var/lib/tusk, type: DirectoryOrCreate}
        - name: cgroups
          hostPath: {path: /sys/fs/cgroup, type: Directory}
        # Only the links' names are read. The logs that they lead to are not mounted.
        - name: pod-names
          hostPath: {path: /var/log/containers, type: DirectoryOrCreate}
        - name: user-names
          hostPath: {path: /etc/passwd, type: File}
