"""Re-planning: what to search next, solvers' proposals, and repair."""
