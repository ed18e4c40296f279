"""Motion and measurement models, one to a file. Each declares the biases that it needs."""
