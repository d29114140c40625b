"""Storage for graphs, and the linear algebra of random walks on them."""
