"""Private. What generates the demos' content."""
