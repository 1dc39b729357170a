"""From YAML to validated models, and from those to parts that are wired together."""
