"""From floating-point results to exact certificates, and from those to files."""
