"""These algorithms are our additions to the paper's dispatcher. All are off by default."""
