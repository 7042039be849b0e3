"""The app: pages that build pycrr's commands from a person's choices, and show their results."""
