"""drt-abm is an agent-based simulator of demand-responsive transit, on Mesa.

The public names are listed in `__init__.pyi`. Each loads on first use, so that the command line starts without Mesa
or numba. `drt_abm.plots`, `drt_abm.baselines` and `drt_abm.gym` are public too.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("LiveView")  # `import *` must work without the extra that LiveView needs.
