"""Generate the built-in town: `python -m drt_abm.town FOLDER`."""

from drt_abm.town.write import main

main()
