# Three shards: pod prtkq-I holds shard I. Set the image and PRTKQ_KAFKA before applying.
apiVersion: v1
kind: Service
metadata:
  name: prtkq
  labels:
    app.kubernetes.io/name: prtkq
spec:
  clusterIP: None
  # Only Prometheus uses this service, and it must see pods that are catching up too.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: prtkq
  ports:
    - name: metrics
      port: 9464
      targetPort: metrics
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: prtkq
  labels:
    app.kubernetes.io/name: prtkq
spec:
  serviceName: prtkq
  # The number of shards, as in PRTKQ_SHARD below. Changing it is a resharding: do not autoscale.
  replicas: 3
  # No shard need wait for another to catch up.
  podManagementPolicy: Parallel
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: prtkq
      app.kubernetes.io/instance: prtkq
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # A service called prtkq-metrics would otherwise set PRTKQ_METRICS_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: prtkq
          image: prtkq-stream:0.2.0
          args: [serve]
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: PRTKQ_SHARD
              value: $(POD_NAME)/3
            - name: PRTKQ_REPLICA
              value: $(POD_NAME)
            - name: PRTKQ_KAFKA
              value: kafka:9092
          envFrom:
            # Further PRTKQ_* settings, such as the SASL password.
            - secretRef:
                name: prtkq
                optional: true
          ports:
            - name: metrics
              containerPort: 9464
          # Not /readyz: catching up may take hours, and must not be cut short.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          # Before adding a memory limit, read "Kubernetes" in docs/operations.md.
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: index
              mountPath: /var/lib/prtkq
            # For prtkq check, backup and query, which open the index through a temporary folder.
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: index
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
