"""A researcher's own dispatcher acts on the model through these modules."""
