"""Where an SMS goes: its conversation, session and region; admission, moves and escalation."""
