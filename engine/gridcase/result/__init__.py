"""Result tables and their writers."""
