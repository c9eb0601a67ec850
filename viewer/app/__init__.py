"""Private. The window: input, the key table and the on-screen display."""
