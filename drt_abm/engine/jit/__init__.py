"""This folder sets numba up, and holds all the code that touches its internals.

The rest of the package imports from `compiled` and `structs` only. Kernels run in one of three ways, with the same
results:

- **Tuned**, the default. `tuned`, `linking` and `min_max` use numba's internals to compile and run sooner.
- **Stock**, with numba's documented interface alone. `compilers` falls back to it, and `DRT_ABM_STOCK_NUMBA=1` asks
  for it.
- **Interpreted**, with `NUMBA_DISABLE_JIT=1`, so that a debugger can step through them. See `interpreted`.

`cache` keeps the machine code on disk, under a `fingerprint` of the code that it was compiled from.
"""
