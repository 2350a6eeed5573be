"""The theory: automata, well-formedness, projection, synthesis, exploration. No I/O, no text."""
