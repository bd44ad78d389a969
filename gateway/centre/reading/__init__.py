"""What an actor may read. Nothing here takes a lock."""
