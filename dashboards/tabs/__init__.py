"""One folder a tab. A tab only draws."""
