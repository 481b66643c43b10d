"""Redis: connections, and the views that it holds."""
