"""These modules show the steps of a decision to Python, for plug-ins and for explanations."""
