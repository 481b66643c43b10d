"""The compiled parts that the published methods share."""
