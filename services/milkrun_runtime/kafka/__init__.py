"""Kafka: topics, clients, streams and dead letters."""
