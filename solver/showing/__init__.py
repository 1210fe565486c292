"""Certificates for people and for other tools: pictures, plain arrays and the QUBO form."""
