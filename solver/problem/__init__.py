"""The problem to be solved: states, measurements, the floating-point target and its symmetries."""
