"""Every pickled model names `restore` here, so this module must stay. Nothing imports it."""

from ._tracing.recorder import restore

__all__ = ["restore"]
