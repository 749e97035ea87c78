"""What roads and railways have in common: a network of lines, their heights and their stretches."""
