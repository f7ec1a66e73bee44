"""These modules decide who takes whom. Start at `decide`, which calls the paper's algorithms in turn.

The files on top are the paper's dispatcher. The folders hold short cuts and our additions.
"""
