"""What a single run counts as: its cell, its outcome, and the indicators of its front."""
