"""From the user's collections to blocks in which the rows of X, y and the weights match."""
