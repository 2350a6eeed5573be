"""What can be wrong, as typed records with their facts. `messages` puts them into words."""
