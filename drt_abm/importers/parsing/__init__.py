"""These modules read headers, dates, durations and statuses as people's files spell them."""
