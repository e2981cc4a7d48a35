"""Drought analysis on xarray. The names in ``__init__.pyi`` are public; all others are private.

Each is imported when it is first used, so that importing the package is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
