"""The package's version. It lives here because Python 3.7 has no importlib.metadata."""

VERSION = "0.2.0"
