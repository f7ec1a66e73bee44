"""This package lets `solara run drt_abm.viz.app` serve the live view, which itself is in `drt_abm.live`."""
