"""Replaying a day through live services."""
