"""Every change that an actor asks for, once, by whichever door it comes."""
