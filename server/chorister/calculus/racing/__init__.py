"""Global types with `select`: their checks, and their synthesis from systems that race."""
