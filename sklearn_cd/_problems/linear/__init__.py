"""A linear model on its data: the loss at a point, and the certificate."""
