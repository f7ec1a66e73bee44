"""The base of the structs' numba types stands here, below both `structs` and `tuned`, which need it."""

from numba import types

from drt_abm.engine.jit.fingerprint import include_this_module

include_this_module()


class StructType(types.StructRef):
    """This is the numba type of a `Struct`. Each struct needs a subclass that can be imported by name."""

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Return a short name for machine code. Numba's own spells out every field, which slows compilation.

        Numba does not document this property. If it stops reading it, nothing but time is lost.
        """
        return type(self).__name__, ()
