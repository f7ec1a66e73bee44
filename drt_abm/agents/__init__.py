"""These are the components of the paper's Figure 4, a file each. Our additions are in the folders beside them."""
