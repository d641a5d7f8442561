"""The search kernels that the designs share.

Plumbing: the promise that programs keep working does not cover this package.
"""
