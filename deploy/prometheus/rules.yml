# docs/reference/operations.md says what to do about each alert.
groups:
  - name: milkrun-records
    rules:
      - record: milkrun:orders_decided:rate5m
        expr: sum(rate(milkrun_orders_decided_total[5m]))
      - record: milkrun:orders_rejected:ratio5m
        expr: |
          (sum(rate(milkrun_orders_decided_total{outcome="rejected"}[5m])) or vector(0))
            / (milkrun:orders_decided:rate5m > 0)
      # Prometheus 3 writes the bucket's bound as "60.0"; earlier ones keep it as it was exposed.
      - record: milkrun:orders_late:ratio15m
        expr: |
          1 - sum(rate(milkrun_lateness_seconds_bucket{le=~"60(\\.0)?"}[15m]))
            / (sum(rate(milkrun_lateness_seconds_count[15m])) > 0)
      - record: milkrun:lateness_seconds:p95_15m
        expr: histogram_quantile(0.95, sum by (le) (rate(milkrun_lateness_seconds_bucket[15m])))
      - record: milkrun:solve_latency_seconds:p99_5m
        expr: histogram_quantile(0.99, sum by (le) (rate(milkrun_solve_latency_seconds_bucket[5m])))
      - record: milkrun:decision_latency_seconds:p99_5m
        expr: histogram_quantile(0.99, sum by (le) (rate(milkrun_decision_latency_seconds_bucket[5m])))
      - record: milkrun:consumer_lag:sum
        expr: sum by (topic) (milkrun_consumer_lag)
      # A series that is born above zero has no increase to show, so its whole value counts.
      - record: milkrun:dead_letters:increase10m
        expr: |
          sum by (topic) (
            (milkrun_dead_letters_total unless milkrun_dead_letters_total offset 10m)
              or increase(milkrun_dead_letters_total[10m])
          )
      - record: milkrun:records_lost:increase1h
        expr: |
          sum by (topic) (
            (milkrun_records_lost_total unless milkrun_records_lost_total offset 1h)
              or increase(milkrun_records_lost_total[1h])
          )

  - name: milkrun-alerts
    rules:
      # A deployment need not have a recorder, so only one that was there lately is missed.
      - alert: MilkrunServiceDown
        expr: up{job="milkrun"} == 0 or absent(up{job="milkrun", service="intake"})
          or absent(up{job="milkrun", service="scheduler"})
          or absent(up{job="milkrun", service="solver"})
          or absent(up{job="milkrun", service="tracker"})
          or absent(up{job="milkrun", service="estimator"})
          or (absent(up{job="milkrun", service="recorder"})
            and on () count(last_over_time(up{job="milkrun", service="recorder"}[1d])))
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A copy of the {{ $labels.service }} does not answer.
      - alert: MilkrunNotReady
        expr: milkrun_ready == 0 unless milkrun_database_down == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A copy of the {{ $labels.service }} is running but not ready.
      - alert: MilkrunKafkaDown
        expr: sum(milkrun_kafka_down) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} copies cannot reach Kafka. They serve reads, and take no changes."
      # It looks back, since a supervisor soon replaces a stalled copy, which may stall again.
      - alert: MilkrunSchedulerStalled
        expr: max(max_over_time(milkrun_stalled[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A scheduler was stuck in one batch of events, and its fleets got no answers.
      - alert: MilkrunRecordsLost
        expr: milkrun:records_lost:increase1h > 0
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted records of {{ $labels.topic }} that were still needed.
      - alert: MilkrunReportsUnused
        expr: sum by (cause) (increase(milkrun_reports_unused_total{cause!~"repeat|outdated"}[15m])) >= 10
        labels: {severity: warning}
        annotations:
          summary: Drivers' reports are not being used, for the cause {{ $labels.cause }}.
      - alert: MilkrunRejectionRateHigh
        expr: milkrun:orders_rejected:ratio5m > 0.2 and milkrun:orders_decided:rate5m * 300 >= 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of orders are being rejected."
      - alert: MilkrunOrdersLate
        expr: milkrun:orders_late:ratio15m > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of orders are served over a minute late."
      - alert: MilkrunSolveLatencyHigh
        expr: milkrun:solve_latency_seconds:p99_5m > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The slowest re-plans take over 5 s.
      - alert: MilkrunDecisionLatencyHigh
        expr: milkrun:decision_latency_seconds:p99_5m > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The slowest decisions take over 0.5 s.
      - alert: MilkrunConsumerLagHigh
        expr: milkrun:consumer_lag:sum{topic!="history"} > 1000
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} records of {{ $labels.topic }} are waiting."
      - alert: MilkrunDeadLetters
        expr: milkrun:dead_letters:increase10m > 0
        labels: {severity: warning}
        annotations:
          summary: Records of {{ $labels.topic }} were set aside.
      - alert: MilkrunDispatcherFaults
        expr: sum(increase(milkrun_dispatcher_faults_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A fleet's dispatcher failed and was rebuilt.
      - alert: MilkrunSolversFailing
        expr: |
          sum(rate(milkrun_proposals_total{outcome="failed"}[5m]))
            / sum(rate(milkrun_proposals_total[5m])) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Most re-plans get no answer from a solver.
      - alert: MilkrunDatabaseDown
        expr: sum(milkrun_database_down) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} recorders cannot use their database. Reports and webhooks wait."
      # Every recorder reads the whole topic, so their lags are not summed.
      - alert: MilkrunRecordBehind
        expr: max(milkrun_consumer_lag{topic="history"}) > 5000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The record is {{ $value }} entries behind.
      - alert: MilkrunWebhooksLate
        expr: max(milkrun_webhook_delay_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A webhook has waited for over 15 minutes.
      - alert: MilkrunWebhooksSetAside
        expr: sum(increase(milkrun_webhooks_set_aside_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Webhooks were set aside after their last attempt.
