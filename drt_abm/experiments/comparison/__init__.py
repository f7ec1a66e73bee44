"""A comparison sets alternatives side by side, on the same travellers."""
