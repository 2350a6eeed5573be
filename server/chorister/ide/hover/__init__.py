"""What to tell the user about the thing under the cursor."""
