"""`python -m drt_abm` is the command `drt-abm`."""

from drt_abm.cli import main

if __name__ == "__main__":
    main()
