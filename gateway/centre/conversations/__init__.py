"""What a conversation is, how it begins and ends, and who in it is waiting."""
