"""Compiled when the method is first chosen, and cached apart from all other kernels."""
