"""`drt-abm plan` takes a planner from their own files to a comparison of alternatives, in the browser."""
