"""The pulse wave: beats from a finger, an ear or a wrist, and how far they can be trusted."""
