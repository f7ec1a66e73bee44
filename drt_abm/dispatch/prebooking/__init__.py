"""With `plan_bookings`, the requests that are made before the day are planned together. Start at `search`."""
