"""The public functions, one module for each: from what the user brings to a verified result."""
