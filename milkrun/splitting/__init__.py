"""Split deliveries. To the kernels, each piece of a splittable order is an order of its own."""
