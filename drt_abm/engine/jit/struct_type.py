"""The base of the structs' numba types stands here, below both `structs` and `tuned`, which need it."""

from numba import types


class StructType(types.StructRef):
    """This is the numba type of a `Struct`. Each struct needs a subclass that can be imported by name."""
