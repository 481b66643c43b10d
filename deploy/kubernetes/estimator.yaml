apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun-estimator
spec:
  replicas: 2
  selector:
    matchLabels: {app: milkrun, service: estimator}
  template:
    metadata:
      labels: {app: milkrun, service: estimator}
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
        - name: estimator
          image: milkrun
          args: [run, estimator]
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
      volumes:
        - {name: keys, secret: {secretName: milkrun-keys}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: milkrun-estimator
spec:
  # Headless, so that callers see every copy and spread their calls.
  clusterIP: None
  selector: {app: milkrun, service: estimator}
  ports:
    - {name: grpc, port: 50051}
