"""Dynamic days from public data, run through the dispatch core and held to their targets."""
