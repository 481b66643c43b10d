"""Past days for the forecast: a folder with a table for each day, or one table of several days."""
