"""Many trials: who runs them, where they are stored, and what they add up to."""
