"""The trusted half of bellcert: it rechecks certificates in exact arithmetic, and imports nothing from `solver`."""

from verifier.errors import BadInput, BellcertError, LimitReached, Rejected
from verifier.proof import verify
from verifier.schema import Limits
from verifier.verdict import Verdict

__all__ = ["BadInput", "BellcertError", "LimitReached", "Limits", "Rejected", "Verdict", "verify"]
