"""These modules read GTFS, GTFS-Flex and GTFS-ride, and write GTFS-Flex."""
