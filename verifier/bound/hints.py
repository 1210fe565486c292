"""Advice for the search. It can make the search faster or be rejected, and never changes the value."""

from dataclasses import dataclass

from verifier.exact import Array
from verifier.schema import stored


@dataclass(frozen=True, eq=False)
class SearchHints:
    """`strategy` is a good strategy, as outcomes over all settings."""

    strategy: Array = stored("int64", 1)
