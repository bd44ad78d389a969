"""Keeps a statement that runs every second away from the years of history in its tables."""


def fenced(select: str) -> str:
    """Returns the SELECT as a subquery that PostgreSQL plans by itself, with its own conditions.

    A prepared plan can date from an empty table or from an outage. Merged into the statement
    around it, the subquery could then become a join that walks through every stored row.
    """
    return f"({select} OFFSET 0)"
