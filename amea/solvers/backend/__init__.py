"""What the back ends `ci`, `polaron` and `exact` share: the problem that they get, and what they return."""
