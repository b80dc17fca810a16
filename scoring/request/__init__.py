"""What a user asked for, and what is said about the answer."""
