"""What is being computed for one page."""
