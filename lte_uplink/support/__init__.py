"""Errors, array types, random streams, compilation and linear algebra.

Plumbing: the promise that programs keep working does not cover this package.
"""
