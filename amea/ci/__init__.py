"""Configuration interaction for the auxiliary system's superfermion Lindbladian."""
