"""The cells of a table, from each kind of file that can hold one."""
