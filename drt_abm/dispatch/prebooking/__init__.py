"""Beyond the paper: the search that plans the day's bookings together. `search` is where it starts."""
