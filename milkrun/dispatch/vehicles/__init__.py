"""Vehicles: the roster, the stops sent to drivers, and the drivers' reports."""
