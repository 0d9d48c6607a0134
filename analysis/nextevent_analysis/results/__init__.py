"""What a study returns, and how it is written out."""
