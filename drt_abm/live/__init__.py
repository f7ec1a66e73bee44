"""The live view shows a running model on a map, in a browser tab or a notebook."""
