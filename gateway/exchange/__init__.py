"""Places the substitute calls, in a process of its own. Only `sip.py` needs the extra."""
