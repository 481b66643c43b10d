"""The registry of Prometheus series. No label takes an id, so every label set is bounded."""

from prometheus_client import Counter, Gauge, Histogram

_QUICK = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.5, 1, 2.5, 5, 10, 30, 60)

ORDERS_DECIDED = Counter(
    "milkrun_orders_decided", "Orders answered, by outcome and reason code.", ["outcome", "reason"]
)
LATENESS = Histogram(
    "milkrun_lateness_seconds",
    "How long after its deadline each stop began, on the fleet's clock; 0 when on time.",
    buckets=(0, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200),
)
SOLVE_LATENCY = Histogram(
    "milkrun_solve_latency_seconds", "Wall time of each re-plan by a solver.", buckets=_QUICK
)
DECISION_LATENCY = Histogram(
    "milkrun_decision_latency_seconds",
    "Wall time from an order's submission to its durable decision.",
    buckets=_QUICK,
)
PROPOSALS = Counter("milkrun_proposals", "Solver proposals, by what became of them.", ["outcome"])
CONSUMER_LAG = Gauge("milkrun_consumer_lag", "Records that this copy has yet to read.", ["topic"])
DEAD_LETTERS = Counter("milkrun_dead_letters", "Records set aside, by source topic.", ["topic"])
RECORDS_LOST = Counter(
    "milkrun_records_lost", "Offsets that Kafka deleted before they were read.", ["topic"]
)
QUOTES_ABANDONED = Counter("milkrun_quotes_abandoned", "Quotes skipped as their caller had gone.")
REQUESTS = Counter("milkrun_requests", "Calls answered, by method and status.", ["method", "code"])
TELEMETRY = Counter("milkrun_telemetry", "Pings and driver reports read, by kind.", ["kind"])
REPORTS_UNUSED = Counter(
    "milkrun_reports_unused", "Drivers' reports that changed nothing, by cause.", ["cause"]
)
VISITS_LEARNED = Counter("milkrun_visits_learned", "Finished visits that entered the estimates.")
READY = Gauge("milkrun_ready", "1 while this copy should be sent calls.")
KAFKA_DOWN = Gauge("milkrun_kafka_down", "1 while no Kafka broker answers this copy.")
STALLED = Gauge("milkrun_stalled", "1 while this copy is stuck in one piece of work.")
DISPATCHER_FAULTS = Counter(
    "milkrun_dispatcher_faults", "Times that a fleet's dispatcher raised and was rebuilt."
)
ENTRIES_RECORDED = Counter("milkrun_entries_recorded", "History entries written to the database.")
DATABASE_DOWN = Gauge("milkrun_database_down", "1 while this recorder cannot use its database.")
DETAILS_REMOVED = Counter(
    "milkrun_details_removed", "Sets of details taken out of the record, by cause.", ["cause"]
)
WEBHOOK_ATTEMPTS = Counter(
    "milkrun_webhook_attempts", "Calls to webhook receivers, by outcome.", ["outcome"]
)
WEBHOOKS_SET_ASIDE = Counter("milkrun_webhooks_set_aside", "Notices that no attempt delivered.")
WEBHOOKS_WAITING = Gauge("milkrun_webhooks_waiting", "Notices that are yet to be delivered.")
WEBHOOK_DELAY = Gauge(
    "milkrun_webhook_delay_seconds", "The age of the oldest notice that is yet to be delivered."
)
