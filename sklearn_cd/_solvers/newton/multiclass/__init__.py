"""Newton steps of a smooth softmax model: a sampled Hessian, and a block for each class."""
