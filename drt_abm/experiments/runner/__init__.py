"""These modules simulate many days, in this process, in local workers or on Dask, and keep each as it ends."""
