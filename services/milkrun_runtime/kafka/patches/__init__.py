"""All that milkrun changes in its Kafka libraries: one file for each, with the reasons.

pyproject.toml caps their versions. Run the tests of this folder and `make chaos` to raise a cap.
"""
