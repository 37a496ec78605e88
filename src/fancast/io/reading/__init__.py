"""Reading the files that people have.

The stages, in order: `source` (bytes), `decoding` (text), `formats` (cells), `finding` (the
table), `layouts` (times down a column), `numbers`, and `sheets`. `pipeline` runs them.
"""

from fancast.io.reading.pipeline import read, read_table

__all__ = ["read", "read_table"]
