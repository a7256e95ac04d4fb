"""What happens: the Mesa model, filaments, collectors and the faster engines."""
