"""Mutation testing of the verifier: `python -m tests.mutation` (docs/trust.md)."""
