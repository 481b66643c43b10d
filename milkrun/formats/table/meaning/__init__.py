"""What the columns of a table mean, by the words of their headers and what their cells hold."""
