# One host of a grid. `render` fills in the words between @ signs.
apiVersion: v1
kind: Service
metadata:
  name: "@HOST@"
  namespace: dezent
  labels:
    app.kubernetes.io/name: dezent
spec:
  type: "@SERVICE_TYPE@"
  selector:
    app.kubernetes.io/name: dezent
    app.kubernetes.io/instance: "@HOST@"
  # One group that is not ready must not cut off the host's others.
  publishNotReadyAddresses: true
  ports:
    - name: grpc
      port: 7450
      targetPort: grpc
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: "@HOST@"
  namespace: dezent
  labels:
    app.kubernetes.io/name: dezent
spec:
  # A group runs once. For more room, spread the grid over more hosts.
  replicas: 1
  serviceName: "@HOST@"
  # Lets an update replace a pod that is not ready.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: dezent
      app.kubernetes.io/instance: "@HOST@"
  template:
    metadata:
      labels:
        app.kubernetes.io/name: dezent
        app.kubernetes.io/instance: "@HOST@"
      annotations:
        # A new config or network makes a new pod.
        checksum/config: "@CHECKSUM@"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The last period takes up to 3 s, and the ledger's last records up to 12 s.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 7450
        runAsGroup: 7450
        fsGroup: 7450
        # Otherwise every start would open the keys to the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: dezent
      initContainers:
        - name: seed
          image: "@IMAGE@"
          command:
            - sh
            - -euc
            - |
              [ ! -d state ] || exit 0
              if [ ! -f /seed/state.tar.gz ]; then
                echo "the volume is empty, and there is no seed; restore a backup to it" >&2
                exit 1
              fi
              rm -rf seeding
              mkdir -m 700 seeding
              tar -xzf /seed/state.tar.gz -C seeding
              sync -f seeding
              mv seeding state
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          resources: &resources
            # No limit on CPU: a throttled group misses its deadlines.
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: data, mountPath: /var/lib/dezent }
            - { name: seed, mountPath: /seed, readOnly: true }
      containers:
        - name: dezent
          image: "@IMAGE@"
          args: [serve, --log-format, json]
          env:
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: { name: database, key: password, optional: true }
          ports:
            - { name: grpc, containerPort: 7450 }
            - { name: http, containerPort: 9450 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          securityContext: *confined
          resources: *resources
          volumeMounts:
            - { name: data, mountPath: /var/lib/dezent }
            - name: config
              mountPath: /var/lib/dezent/dezent.toml
              subPath: dezent.toml
              readOnly: true
            - { name: networks, mountPath: /var/lib/dezent/networks, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        # For the console's uploads and downloads.
        - name: tmp
          emptyDir: {}
        - name: config
          configMap:
            name: "@HOST@"
        - name: networks
          configMap:
            name: "@HOST@-networks"
        - name: seed
          secret:
            secretName: "@HOST@-seed"
            defaultMode: 0440
            optional: true
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: "@STORAGE@"
