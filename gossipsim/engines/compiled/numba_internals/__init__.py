"""Every use of numba's private parts. pyproject.toml bounds its version for their sake."""
