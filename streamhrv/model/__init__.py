"""What every part speaks: kinds of signal, messages, blocks, edits and visits."""
