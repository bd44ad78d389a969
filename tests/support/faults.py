"""Plants faults that stand for a mistake in the gateway's own code."""

from pathlib import Path


def break_inserts(rig, table, when="true"):
    """Makes each insert of such a row raise an error."""
    rig.sql(f"ALTER TABLE {table} ADD CONSTRAINT broken CHECK (NOT ({when})) NOT VALID")


def mend_inserts(rig, table):
    rig.sql(f"ALTER TABLE {table} DROP CONSTRAINT broken")


def run_at_start(node, code):
    """Has each Python process of the node run this before anything else."""
    folder = Path(f"{node.config_path}.site")
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(code, encoding="utf-8")
    node.environment["PYTHONPATH"] = str(folder)
