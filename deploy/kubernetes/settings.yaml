apiVersion: v1
kind: ConfigMap
metadata:
  name: milkrun-settings
data:
  # Your own Kafka and Redis. Their passwords go in the secret milkrun-passwords.
  MILKRUN_KAFKA: kafka:9092
  MILKRUN_REDIS: redis://redis:6379
  MILKRUN_PARTITIONS: "12"
  MILKRUN_SOLVER: milkrun-solver:50051
  MILKRUN_TRACKER: milkrun-tracker:50051
  MILKRUN_ESTIMATOR: milkrun-estimator:50051
  MILKRUN_RECORDER: milkrun-recorder:50051
  MILKRUN_KEYS_FILE: /etc/milkrun/keys.json
