"""One rule a file. `catalog` finds every `Rule` here, so a new file needs no registering."""
