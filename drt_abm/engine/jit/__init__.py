"""This folder sets numba up, and holds all the code that touches its internals."""
