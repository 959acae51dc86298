"""The search for the best policy, where people respond to it."""
