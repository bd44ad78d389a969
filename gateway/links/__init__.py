"""What a link to a mobile operator is, whatever protocol it speaks."""
