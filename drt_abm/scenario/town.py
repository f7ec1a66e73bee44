"""This module keeps `python -m drt_abm.scenario.town FOLDER` working.

The generator itself is in `drt_abm.town`.
"""

import runpy

if __name__ == "__main__":
    runpy.run_module("drt_abm.town", run_name="__main__")
