"""The dispatch core: events in, outputs and changed records out, with no transport or wall clock.

`events`, `outputs` and `records` are plain data. `dispatcher.Dispatcher` loads the routing engine.
"""
