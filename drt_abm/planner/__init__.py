"""`drt-abm plan`: from a planner's files to a comparison, in the browser."""
