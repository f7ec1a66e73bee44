"""These modules describe the service on offer: its shuttles and shifts, its zones and its fixed routes."""
