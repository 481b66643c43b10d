"""One file for each rule: its state, how that is written, its tests and its cost."""
