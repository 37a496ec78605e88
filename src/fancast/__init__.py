"""Fast forecasts that say how uncertain they are.

The public names are those in `__init__.pyi`. Each is imported on first use, so that
`import fancast` and `fancast --help` stay instant.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
