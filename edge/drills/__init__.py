"""Fallback drills: faults injected into the real service, on a rig of its own."""
