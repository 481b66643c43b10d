"""The record of a fleet: what happened to each order, each leg driven, and each change of fleet.

`entries` is plain data. `chronicle.Chronicle` makes the entries, and loads the routing engine.
"""
