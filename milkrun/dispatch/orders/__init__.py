"""Orders: admission, quotes, promises, changes and closing."""
