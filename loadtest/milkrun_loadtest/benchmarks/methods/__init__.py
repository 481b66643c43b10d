"""Each published method on its own paper's test, beside the published figure and the default."""
