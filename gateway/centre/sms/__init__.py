"""SMS to a phone, from the queue to the receipt."""
