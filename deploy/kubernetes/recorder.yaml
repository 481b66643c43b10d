apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun-recorder
spec:
  # Each copy with no database URL keeps a SQLite file of its own, and sends every webhook.
  # With PostgreSQL, run two.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: milkrun, service: recorder}
  template:
    metadata:
      labels: {app: milkrun, service: recorder}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        # A volume belongs to root unless it is given to the image's group.
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: recorder
          image: milkrun
          args: [run, recorder]
          envFrom:
            - configMapRef: {name: milkrun-settings}
            - secretRef: {name: milkrun-passwords, optional: true}
          env:
            - name: MILKRUN_DATABASE
              valueFrom:
                secretKeyRef: {name: milkrun-database, key: url, optional: true}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9100}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: keys, mountPath: /etc/milkrun, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            - {name: record, mountPath: /var/lib/milkrun}
      volumes:
        - {name: keys, secret: {secretName: milkrun-keys}}
        - {name: scratch, emptyDir: {}}
        # A new pod rebuilds its file from Kafka.
        - {name: record, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: milkrun-recorder
spec:
  # Headless, so that callers see every copy and spread their calls.
  clusterIP: None
  selector: {app: milkrun, service: recorder}
  ports:
    - {name: grpc, port: 50051}
