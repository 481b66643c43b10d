apiVersion: apps/v1
kind: Deployment
metadata:
  name: milkrun-intake
spec:
  replicas: 2
  selector:
    matchLabels: {app: milkrun, service: intake}
  template:
    metadata:
      labels: {app: milkrun, service: intake}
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
        - name: intake
          image: milkrun
          args: [run, intake]
          envFrom:
            - configMapRef: {name: milkrun-settings}
            - secretRef: {name: milkrun-passwords, optional: true}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9100}
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 10
          # Passes while Kafka is down, so that reads stay reachable.
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1024Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: keys, mountPath: /etc/milkrun, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: keys, secret: {secretName: milkrun-keys}}
        # Holds the bodies of VROOM requests in progress, up to 1 GiB in all.
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: milkrun-intake
spec:
  selector: {app: milkrun, service: intake}
  ports:
    - {name: grpc, port: 50051}
    - {name: http, port: 8080}
