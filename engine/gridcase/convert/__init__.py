"""Other programs' files to cases, and back."""
