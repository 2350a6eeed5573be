"""What an editor offers: hovers, completion, navigation, fixes and stepping."""
