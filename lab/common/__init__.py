"""Small helpers that know nothing about networks or daemons."""
