"""What every service shares: settings, topics, clients, metrics, logs and one lifecycle."""

SERVICES = ("intake", "scheduler", "solver", "tracker", "estimator", "recorder")
