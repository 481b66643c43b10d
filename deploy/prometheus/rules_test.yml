# promtool test rules deploy/prometheus/rules_test.yml
rule_files:
  - rules.yml
evaluation_interval: 1m
group_eval_order: [milkrun-records, milkrun-alerts]

tests:
  - name: A healthy day raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="milkrun", service="intake"}', values: 1x40}
      - {series: 'up{job="milkrun", service="scheduler"}', values: 1x40}
      - {series: 'up{job="milkrun", service="solver"}', values: 1x20 0 1x18}
      - {series: 'up{job="milkrun", service="tracker"}', values: 1x40}
      - {series: 'up{job="milkrun", service="estimator"}', values: 1x40}
      - {series: 'milkrun_ready{service="solver"}', values: 0 0 1x38}
      - {series: 'milkrun_orders_decided_total{outcome="accepted"}', values: 0+60x40}
      - {series: 'milkrun_lateness_seconds_bucket{le="60.0"}', values: 0+57x40}
      - {series: 'milkrun_lateness_seconds_count', values: 0+60x40}
      - {series: 'milkrun_solve_latency_seconds_bucket{le="1.0"}', values: 0+60x40}
      - {series: 'milkrun_solve_latency_seconds_bucket{le="+Inf"}', values: 0+60x40}
      - {series: 'milkrun_decision_latency_seconds_bucket{le="0.1"}', values: 0+60x40}
      - {series: 'milkrun_decision_latency_seconds_bucket{le="+Inf"}', values: 0+60x40}
      - {series: 'milkrun_consumer_lag{topic="events"}', values: 3x20 9000 9000 3x17}
      - {series: 'milkrun_dead_letters_total{topic="orders"}', values: 0x40}
      - {series: 'milkrun_records_lost_total{topic="orders"}', values: 0x40}
      - {series: 'milkrun_kafka_down', values: 0x20 1 0x18}
      - {series: 'milkrun_stalled', values: 0x40}
      - {series: 'milkrun_database_down', values: 0x20 1 0x18}
      - {series: 'milkrun_consumer_lag{topic="history"}', values: 3x10 90000x7 3x21}
      - {series: 'milkrun_webhook_delay_seconds', values: 0 60 300 0x37}
      - {series: 'milkrun_webhooks_set_aside_total', values: 2x40}
      - {series: 'milkrun_reports_unused_total{cause="repeat"}', values: 0+9x40}
      - {series: 'milkrun_dispatcher_faults_total', values: 0x40}
      - {series: 'milkrun_proposals_total{outcome="adopted"}', values: 0+9x40}
      - {series: 'milkrun_proposals_total{outcome="failed"}', values: 0+1x40}
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertstate="firing"}[40m])
        eval_time: 40m
        exp_samples: []
      - expr: sum(milkrun:orders_rejected:ratio5m)
        eval_time: 30m
        exp_samples: [{labels: "{}", value: 0}]

  - name: One rejection on a quiet night is no rate
    interval: 1m
    input_series:
      - {series: 'milkrun_orders_decided_total{outcome="rejected"}', values: 0+0.25x30}
    alert_rule_test:
      - {alertname: MilkrunRejectionRateHigh, eval_time: 30m, exp_alerts: []}

  - name: The first dead letter of a topic counts, and the alert clears
    interval: 1m
    input_series:
      - {series: 'milkrun_dead_letters_total{topic="orders"}', values: _x15 1x20 2x5}
    alert_rule_test:
      - alertname: MilkrunDeadLetters
        eval_time: 16m
        exp_alerts: &dead-letters
          - exp_labels: {severity: warning, topic: orders}
            exp_annotations: {summary: Records of orders were set aside.}
      - {alertname: MilkrunDeadLetters, eval_time: 30m, exp_alerts: []}
      - {alertname: MilkrunDeadLetters, eval_time: 38m, exp_alerts: *dead-letters}

  - name: Losses are seen, even one found before a copy's first scrape, and then forgotten
    interval: 1m
    input_series:
      - {series: 'milkrun_records_lost_total{topic="orders"}', values: _x10 7x100}
      - {series: 'milkrun_records_lost_total{topic="events"}', values: 0x70 3x40}
    alert_rule_test:
      - alertname: MilkrunRecordsLost
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, topic: orders}
            exp_annotations: {summary: Kafka deleted records of orders that were still needed.}
      - alertname: MilkrunRecordsLost
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: critical, topic: events}
            exp_annotations: {summary: Kafka deleted records of events that were still needed.}

  - name: An outage is seen though the intakes stay ready, and a stall though the copy is replaced
    interval: 1m
    input_series:
      - {series: 'milkrun_ready{service="intake"}', values: 1x20}
      - {series: 'milkrun_kafka_down{instance="a"}', values: 0x5 1x15}
      - {series: 'milkrun_kafka_down{instance="b"}', values: 0x5 1x15}
      - {series: 'milkrun_stalled', values: 0 0 1 _ 0x16}
      - {series: 'milkrun_reports_unused_total{cause="invalid"}', values: 0+5x20}
    alert_rule_test:
      - alertname: MilkrunKafkaDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "2 copies cannot reach Kafka. They serve reads, and take no changes."}
      - alertname: MilkrunSchedulerStalled
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A scheduler was stuck in one batch of events, and its fleets got no answers."}
      - {alertname: MilkrunSchedulerStalled, eval_time: 15m, exp_alerts: []}
      - alertname: MilkrunReportsUnused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, cause: invalid}
            exp_annotations: {summary: "Drivers' reports are not being used, for the cause invalid."}

  - name: A recorder in trouble raises warnings, and one that has gone is missed
    interval: 1m
    input_series:
      - {series: 'up{job="milkrun", service="intake"}', values: 1x40}
      - {series: 'up{job="milkrun", service="scheduler"}', values: 1x40}
      - {series: 'up{job="milkrun", service="solver"}', values: 1x40}
      - {series: 'up{job="milkrun", service="tracker"}', values: 1x40}
      - {series: 'up{job="milkrun", service="estimator"}', values: 1x40}
      - {series: 'up{job="milkrun", service="recorder"}', values: 1x20}
      - {series: 'milkrun_ready{service="recorder"}', values: 0x20}
      - {series: 'milkrun_database_down{service="recorder"}', values: 1x20}
      - {series: 'milkrun_consumer_lag{topic="history", instance="a"}', values: 7000x20}
      - {series: 'milkrun_consumer_lag{topic="history", instance="b"}', values: 6000x20}
      - {series: 'milkrun_webhook_delay_seconds', values: 600+60x20}
      - {series: 'milkrun_webhooks_set_aside_total', values: 0x10 1x10}
    alert_rule_test:
      - alertname: MilkrunDatabaseDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 1 recorders cannot use their database. Reports and webhooks wait.}
      - alertname: MilkrunRecordBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The record is 7000 entries behind.}
      - alertname: MilkrunWebhooksLate
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A webhook has waited for over 15 minutes.}
      - alertname: MilkrunWebhooksSetAside
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Webhooks were set aside after their last attempt.}
      - {alertname: MilkrunNotReady, eval_time: 20m, exp_alerts: []}
      - {alertname: MilkrunConsumerLagHigh, eval_time: 20m, exp_alerts: []}
      - {alertname: MilkrunServiceDown, eval_time: 20m, exp_alerts: []}
      - alertname: MilkrunServiceDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, job: milkrun, service: recorder}
            exp_annotations: {summary: A copy of the recorder does not answer.}

  - name: A bad day raises the others
    interval: 1m
    input_series:
      - {series: 'up{job="milkrun", service="intake"}', values: 1x30}
      - {series: 'up{job="milkrun", service="scheduler"}', values: 1x30}
      - {series: 'up{job="milkrun", service="solver"}', values: 0x30}
      - {series: 'up{job="milkrun", service="tracker"}', values: 1x30}
      - {series: 'milkrun_ready{service="tracker"}', values: 0x30}
      - {series: 'milkrun_orders_decided_total{outcome="accepted"}', values: 0+45x30}
      - {series: 'milkrun_orders_decided_total{outcome="rejected"}', values: 0+15x30}
      - {series: 'milkrun_lateness_seconds_bucket{le="60.0"}', values: 0+30x30}
      - {series: 'milkrun_lateness_seconds_bucket{le="600.0"}', values: 0+60x30}
      - {series: 'milkrun_lateness_seconds_bucket{le="+Inf"}', values: 0+60x30}
      - {series: 'milkrun_lateness_seconds_count', values: 0+60x30}
      - {series: 'milkrun_solve_latency_seconds_bucket{le="5.0"}', values: 0+50x30}
      - {series: 'milkrun_solve_latency_seconds_bucket{le="10.0"}', values: 0+60x30}
      - {series: 'milkrun_solve_latency_seconds_bucket{le="+Inf"}', values: 0+60x30}
      - {series: 'milkrun_decision_latency_seconds_bucket{le="0.5"}', values: 0+50x30}
      - {series: 'milkrun_decision_latency_seconds_bucket{le="1.0"}', values: 0+60x30}
      - {series: 'milkrun_decision_latency_seconds_bucket{le="+Inf"}', values: 0+60x30}
      - {series: 'milkrun_consumer_lag{topic="events", instance="a"}', values: 700x30}
      - {series: 'milkrun_consumer_lag{topic="events", instance="b"}', values: 800x30}
      - {series: 'milkrun_dispatcher_faults_total', values: 0x25 1x4}
      - {series: 'milkrun_proposals_total{outcome="failed"}', values: 0+9x30}
    promql_expr_test:
      - expr: round(milkrun:lateness_seconds:p95_15m)
        eval_time: 30m
        exp_samples: [{labels: "{}", value: 546}]
    alert_rule_test:
      - alertname: MilkrunServiceDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: milkrun, service: solver}
            exp_annotations: {summary: A copy of the solver does not answer.}
          - exp_labels: {severity: critical, job: milkrun, service: estimator}
            exp_annotations: {summary: A copy of the estimator does not answer.}
      - alertname: MilkrunNotReady
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, service: tracker}
            exp_annotations: {summary: A copy of the tracker is running but not ready.}
      - alertname: MilkrunRejectionRateHigh
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 25% of orders are being rejected.}
      - alertname: MilkrunOrdersLate
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 50% of orders are served over a minute late.}
      - alertname: MilkrunSolveLatencyHigh
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The slowest re-plans take over 5 s.}
      - alertname: MilkrunDecisionLatencyHigh
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The slowest decisions take over 0.5 s.}
      - alertname: MilkrunConsumerLagHigh
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, topic: events}
            exp_annotations: {summary: 1500 records of events are waiting.}
      - alertname: MilkrunDispatcherFaults
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A fleet's dispatcher failed and was rebuilt.}
      - alertname: MilkrunSolversFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Most re-plans get no answer from a solver.}
