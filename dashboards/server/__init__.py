"""Serves the dashboard: its address, who may see it, and its health."""
