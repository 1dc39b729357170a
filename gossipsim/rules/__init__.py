"""What a rule is, and how one runs on a node. The rules themselves are in `algorithms`."""
