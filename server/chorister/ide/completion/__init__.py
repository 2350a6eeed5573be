"""What may be typed at a position, likeliest first. It knows nothing of LSP."""
