apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun-solver
spec:
  replicas: 2
  selector:
    matchLabels: {app: milkrun, service: solver}
  template:
    metadata:
      labels: {app: milkrun, service: solver}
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
        - name: solver
          image: milkrun
          args: [run, solver]
          envFrom:
            - configMapRef: {name: milkrun-settings}
            - secretRef: {name: milkrun-passwords, optional: true}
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
          # A new pod compiles its kernels before it is ready.
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: "1", memory: 512Mi}
            # Leaves room for MILKRUN_SOLVER_VROOM_MIB beside the live searches.
            limits: {memory: 2048Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: keys, mountPath: /etc/milkrun, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            - {name: cache, mountPath: /tmp/cache}
      volumes:
        - {name: keys, secret: {secretName: milkrun-keys}}
        - {name: scratch, emptyDir: {}}
        # The compiled kernels. With a lasting volume in its place, only the first pod compiles.
        - {name: cache, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: milkrun-solver
spec:
  # Headless, so that callers see every copy and spread their calls. They look the name up
  # again whenever a connection reaches MILKRUN_CONNECTION_AGE, and so find added copies.
  clusterIP: None
  selector: {app: milkrun, service: solver}
  ports:
    - {name: grpc, port: 50051}
