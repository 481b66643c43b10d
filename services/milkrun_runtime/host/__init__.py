"""Hosting a service: its lifecycle, probes, logs and metrics."""
