"""The first run: compiling the kernels on every core, and showing how far that is."""
