"""The published methods, on the engine's own arrays, schedule calculation and insertion."""
