"""The export of `Guard.filter`: observer, backups, delay and faults, around the same proof."""
