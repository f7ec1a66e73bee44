"""These components run our additions to the paper, such as rebalancing and re-optimisation."""
