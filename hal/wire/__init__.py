"""What the transports share: the messages, the links that carry them, and their checks."""
