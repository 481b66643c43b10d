"""The benchmarks behind the figures in the manual.

A benchmark is a module with a docstring (its help), `STUDIES` and, if it has options of its own,
`add_arguments(parser)`. A study takes a `Bench` and yields a `ResultTable` or several.
"""
