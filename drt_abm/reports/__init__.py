"""These modules draw the figures and write the pages that show results."""
