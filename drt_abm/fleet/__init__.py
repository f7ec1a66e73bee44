"""These modules say what a shuttle can do: its state, its plan, the one check of limits, the one cost, and driving."""
