"""Pickles of released versions name these here, so this module must stay. Nothing imports it."""

from ._tracing.expression import Expression, Relation, between

__all__ = ["Expression", "Relation", "between"]
