"""Turning the record of a live date into a day that can be simulated, replayed and checked."""
