"""Imports Spyne 2.14 so that it loads on Python 3.12 and later, logs nothing and never stalls."""

import collections.abc
import http.cookies
import logging
import sys
import urllib.parse
import warnings

# Spyne's copy of six finds these through an import hook that Python 3.12 no longer calls.
sys.modules.setdefault("spyne.util.six.moves.collections_abc", collections.abc)
sys.modules.setdefault("spyne.util.six.moves.http_cookies", http.cookies)
sys.modules.setdefault("spyne.util.six.moves.urllib.parse", urllib.parse)

with warnings.catch_warnings():
    # They are about that hook, `cgi` and old escapes: nothing that a user could act on.
    warnings.simplefilter("ignore")
    import spyne
    import spyne.const
    from spyne.protocol.soap import Soap11
    from spyne.server import ServerBase

__all__ = ["ServerBase", "Soap11", "spyne"]

# By default Spyne runs a full garbage collection every second, in a request's thread.
spyne.const.MIN_GC_INTERVAL = float("inf")

# Its log lines quote requests, with number and text.
_spyne_log = logging.getLogger("spyne")
_spyne_log.addHandler(logging.NullHandler())
_spyne_log.setLevel(logging.CRITICAL + 1)
_spyne_log.propagate = False
