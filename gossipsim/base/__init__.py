"""What every layer shares: errors, limits, random streams, and the base of scenario keys."""
