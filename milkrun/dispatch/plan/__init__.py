"""The live plan: the engine's planner kept in step with the records, and its timetable."""
