"""A Newton model whose Hessian keeps only the curvature that counts."""
