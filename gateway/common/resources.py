"""Finds the published WSDL, XSD, SQL and deployment files, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "published" if (_PACKAGE / "published").is_dir() else _PACKAGE.parent

WSDL_DIR = _ROOT / "wsdl"
XSD_DIR = _ROOT / "xsd"
SQL_DIR = _ROOT / "sql"
DEPLOY_DIR = _ROOT / "deploy"
CONSTRAINTS = _ROOT / "constraints.txt"
