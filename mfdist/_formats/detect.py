"""Tells a file's format from its content."""

from mfdist._formats.text import Source


def detect(source: Source) -> str:
    raise source.error("the format is not recognised")
