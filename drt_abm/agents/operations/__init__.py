"""These components run our additions to the paper: rebalancing, re-optimisation, meeting points and planned bookings."""
