# The whole system on one machine, without keys, so every port is published on loopback only.
name: milkrun

x-service: &service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 25s
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
  environment: &settings
    MILKRUN_KAFKA: kafka:19092
    MILKRUN_REDIS: redis://redis:6379
    MILKRUN_SOLVER: solver:50051
    MILKRUN_TRACKER: tracker:50051
    MILKRUN_ESTIMATOR: estimator:50051
    MILKRUN_RECORDER: recorder:50051
    MILKRUN_ALLOW_UNAUTHENTICATED: "true"
    MILKRUN_HTTP_HOSTS: intake
    MILKRUN_OSRM_SERVERS: ${MILKRUN_OSRM_SERVERS:-}
    MILKRUN_TILE_URL: ${MILKRUN_TILE_URL:-}
    MILKRUN_TILE_ATTRIBUTION: ${MILKRUN_TILE_ATTRIBUTION:-}

services:
  intake:
    <<: *service
    command: [run, intake]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
  scheduler:
    <<: *service
    command: [run, scheduler]
    volumes: ["kernels:/tmp/cache"]
  solver:
    <<: *service
    command: [run, solver]
    volumes: ["kernels:/tmp/cache"]
  tracker:
    <<: *service
    command: [run, tracker]
    ports: ["127.0.0.1:50054:50051"]
  estimator:
    <<: *service
    command: [run, estimator]
    ports: ["127.0.0.1:50055:50051"]
  recorder:
    <<: *service
    command: [run, recorder]
    ports: ["127.0.0.1:50056:50051"]
    volumes: ["record:/var/lib/milkrun"]
    environment:
      <<: *settings
      # With no URL, the record is a SQLite file in the volume.
      MILKRUN_DATABASE: ${MILKRUN_DATABASE:-}
      MILKRUN_WEBHOOK_ADDRESSES: ${MILKRUN_WEBHOOK_ADDRESSES:-}

  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    env_file: deploy/kafka.env
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      # An open port is enough, since the services wait for Kafka themselves.
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/19092"]
      interval: 3s
      start_period: 2m

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    # Only a view, which the scheduler rebuilds from Kafka, so nothing is saved.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/milkrun.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  kafka:
  kernels:
  prometheus:
  record:
